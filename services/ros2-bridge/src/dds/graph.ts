import type { Context } from '@swervebus/bus';
import type { Registry } from '../interfaces/registry.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import { typeHash } from '../interfaces/type-hash.ts';
import { Dialect, GRAPH_TYPE, type Memory } from './dialect.ts';
import { ddsName } from './names.ts';
import { LATCHED, type Port, type RosNode } from './node.ts';
import type { Endpoint, Local, Participant, Qos, Writer } from './participant.ts';
import { Peers } from './peers.ts';

const GRAPH_TOPIC = 'ros_discovery_info';
/** Every participant latches one sample on that topic, and a reader's history is shared among them. */
const GRAPH_DEPTH = 256;
const MAX_GRAPH_BYTES = 1024 * 1024;
/** The bridge announces itself once a second, so a Humble node that was there first has answered by then. */
const SETTLE_MS = 1500;
const ANNOUNCE_MS = 10;

interface Member {
  readonly node: string;
  readonly role: 'reader' | 'writer';
  readonly topic: string;
  readonly type: string;
  readonly local: Local;
  userData: string;
}

/** A DDS participant, with its endpoints and its last announcement of them. */
interface Seat {
  readonly participant: Participant;
  readonly announcer: Writer;
  readonly members: Set<Member>;
  announced?: Buffer;
}

export interface GraphParts {
  readonly context: Context;
  readonly registry: Registry;
  readonly memory: Memory;
  readonly open: () => Participant;
}

/**
 * The bridge's place in the ROS graph: it tells ROS which nodes it has, and which readers and writers are theirs.
 * A participant can give a topic only one type, so a second one opens when nodes use two types under one name.
 */
export class RosGraph {
  readonly peers: Peers = new Peers();
  readonly dialect: Dialect;
  readonly #parts: GraphParts;
  readonly #seats: Seat[] = [];
  readonly #nodes = new Set<string>();
  #settled = false;
  #isAnnouncementDue = false;

  constructor(parts: GraphParts) {
    const { context, registry, memory } = parts;
    this.#parts = parts;
    this.dialect = new Dialect(context.config.ros.distro, registry, this.peers, memory);
  }

  /** Throws if DDS cannot be joined. Call `close` in either case. */
  join(): void {
    const { participant } = this.#addSeat();
    participant.onDiscovery((guid, remote) => this.peers.update(guid, remote));
    this.peers.watch(() => this.#announceSoon());
    participant.reader(
      this.#graphEndpoint({ ...LATCHED, depth: GRAPH_DEPTH }),
      { maxBytes: MAX_GRAPH_BYTES },
      ({ writer, bytes }) => {
        if (this.dialect.heardGraph(writer, bytes)) this.#announceSoon();
      },
    );
    this.#parts.context.after(SETTLE_MS, () => {
      this.#settled = true;
      this.#announceSoon();
    });
  }

  /** `name` is in full, as in `/rover1/swervebus`. */
  node(name: string): RosNode {
    this.#nodes.add(name);
    this.#announceSoon();
    return {
      writer: (topic, type, qos) => {
        const [port, writer] = this.#add(
          { node: name, role: 'writer', topic, type },
          qos,
          (participant, endpoint) => participant.writer(endpoint),
        );
        return {
          ...port,
          write: (...args) => writer.write(...args),
          reaches: (guid) => writer.reaches(guid),
        };
      },
      reader: (topic, type, qos, receive) =>
        this.#add({ node: name, role: 'reader', topic, type }, qos, (participant, endpoint) =>
          participant.reader(endpoint, qos, receive),
        )[0],
      close: () => {
        this.#nodes.delete(name);
        for (const seat of this.#seats)
          for (const member of seat.members) if (member.node === name) this.#remove(seat, member);
      },
    };
  }

  close(): void {
    for (const { participant } of this.#seats.splice(0)) participant.close();
  }

  #add<L extends Local>(
    wanted: Omit<Member, 'local' | 'userData'>,
    qos: Qos,
    create: (participant: Participant, endpoint: Endpoint) => L,
  ): [Port, L] {
    const { topic, type } = wanted;
    if (this.#seats.length === 0) throw new Error('DDS is closed');
    const isFree = ({ members }: Seat): boolean =>
      [...members].every((each) => each.topic !== topic || each.type === type);
    const seat = this.#seats.find(isFree) ?? this.#addSeat();
    const userData = this.#userDataOf(wanted);
    const local = create(seat.participant, { ...qos, topic, type: ddsName.type(type), userData });
    const member = { ...wanted, local, userData };
    seat.members.add(member);
    this.#announceSoon();
    const port: Port = {
      type: (guid) => this.dialect.typeOn(topic, type, guid),
      close: () => this.#remove(seat, member),
    };
    return [port, local];
  }

  #remove(seat: Seat, member: Member): void {
    member.local.close();
    seat.members.delete(member);
    this.#announceSoon();
  }

  #addSeat(): Seat {
    const participant = this.#parts.open();
    try {
      const announcer = participant.writer(this.#graphEndpoint(LATCHED));
      const seat = { participant, announcer, members: new Set<Member>() };
      this.#seats.push(seat);
      return seat;
    } catch (error) {
      participant.close();
      throw error;
    }
  }

  #graphEndpoint(qos: Qos): Endpoint {
    // Only nodes that have the newer type read a hash.
    const hash = typeHash(this.#parts.registry.as('jazzy').get(GRAPH_TYPE));
    const userData = this.dialect.sendsHashes ? `typehash=${hash};` : '';
    return { ...qos, topic: GRAPH_TOPIC, type: ddsName.type(GRAPH_TYPE), userData };
  }

  #userDataOf({ topic, type }: Pick<Member, 'topic' | 'type'>): string {
    return this.dialect.sendsHashes ? `typehash=${typeHash(this.dialect.typeToAdvertise(topic, type))};` : '';
  }

  #announceSoon(): void {
    if (this.#isAnnouncementDue) return;
    this.#isAnnouncementDue = true;
    this.#parts.context.after(ANNOUNCE_MS, () => {
      this.#isAnnouncementDue = false;
      for (const seat of this.#seats) {
        for (const member of seat.members) this.#redescribe(member);
        this.#announce(seat);
      }
    });
  }

  #redescribe(member: Member): void {
    const userData = this.#userDataOf(member);
    if (userData !== member.userData) member.local.describe(userData);
    member.userData = userData;
  }

  #announce(seat: Seat): void {
    const type = this.dialect.graphType(this.#settled);
    const gidType = type.fields[0]?.type;
    const size = typeof gidType === 'object' ? gidType.fields[0]?.array?.length : undefined;
    const gid = (guid: Buffer): object => ({ data: Buffer.concat([guid], size).toString('base64') });
    const members = [...seat.members];
    const gids = (node: string, role: Member['role']): object[] =>
      members.filter((each) => each.node === node && each.role === role).map(({ local }) => gid(local.guid));

    // Extra participants use hidden node names (a leading underscore), because ROS warns about duplicate names.
    const place = this.#seats.indexOf(seat);
    const names = place === 0 ? this.#nodes : new Set(members.map(({ node }) => node));
    const nodes = [...names].map((node) => {
      const cut = node.lastIndexOf('/');
      return {
        node_namespace: node.slice(0, cut) || '/',
        node_name: place === 0 ? node.slice(cut + 1) : `_${node.slice(cut + 1)}_${place + 1}`,
        reader_gid_seq: gids(node, 'reader'),
        writer_gid_seq: gids(node, 'writer'),
      };
    });
    const bytes = writeCdr(type, { gid: gid(seat.participant.guid), node_entities_info_seq: nodes });
    if (!seat.announced?.equals(bytes)) seat.announcer.write(bytes);
    seat.announced = bytes;
  }
}
