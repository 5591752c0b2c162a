import type { RosConfig } from '@swervebus/config';
import { Refusal } from '@swervebus/messages';
import { CDR_HEADER_BYTES, readCdr } from '../interfaces/cdr-read.ts';
import type { Layout } from '../interfaces/layout.ts';
import type { Registry } from '../interfaces/registry.ts';
import type { Struct } from '../interfaces/struct.ts';
import { typeHash } from '../interfaces/type-hash.ts';
import { participantOf, type Remote } from './participant.ts';
import { typeHashOf, type Peers } from './peers.ts';

export const GRAPH_TYPE = 'rmw_dds_common/msg/ParticipantEntitiesInfo';
/** Humble pads a GUID with zeros to 24 bytes. From Iron on, a GUID is 16 bytes and the node count follows directly. */
const PADDING = { start: CDR_HEADER_BYTES + 16, end: CDR_HEADER_BYTES + 24 };

type Generation = 'humble' | 'newer';

/** State that is kept when the bridge leaves the ROS graph and rejoins. */
export interface Memory {
  sawHumble: boolean;
}

/** Tells from what ROS nodes send which layout of each type they use. */
export class Dialect {
  readonly #setting: RosConfig['distro'];
  readonly #registry: Registry;
  readonly #peers: Peers;
  readonly #memory: Memory;
  /** The participants that are present, with their endpoints. */
  readonly #participants = new Map<string, { endpoints: Set<string>; generation?: Generation }>();

  constructor(setting: RosConfig['distro'], registry: Registry, peers: Peers, memory: Memory) {
    this.#setting = setting;
    this.#registry = registry;
    this.#peers = peers;
    this.#memory = memory;
    peers.watch((remote, isThere) => this.#track(remote, isThere));
  }

  get sawHumble(): boolean {
    return this.#memory.sawHumble;
  }

  /** Whether a node of Iron or later is present. */
  get seesNewer(): boolean {
    return [...this.#participants.values()].some(({ generation }) => generation === 'newer');
  }

  /** Humble nodes ignore type hashes, so hashes are left out only if the distro is set to Humble. */
  get sendsHashes(): boolean {
    return this.#setting !== 'humble';
  }

  /** The fallback layout, for a node that gives no better evidence. */
  get layout(): Layout {
    return this.#layoutOf(this.seesNewer ? 'newer' : this.sawHumble ? 'humble' : undefined);
  }

  /**
   * The type of the graph message. When in doubt, use Humble's: the newer type can crash a Humble node, while a newer
   * node just reads Humble's as an empty list. `settled` means that existing nodes have had time to be discovered.
   */
  graphType(settled: boolean): Struct {
    const isNewer = this.#setting === 'auto' ? settled && this.seesNewer : this.#setting !== 'humble';
    return this.#registry.as(isNewer && !this.sawHumble ? 'jazzy' : 'humble').get(GRAPH_TYPE);
  }

  /** Learns from a node's own graph message. Returns whether that was news. */
  heardGraph(writer: string, bytes: Buffer): boolean {
    const participant = this.#participants.get(participantOf(writer));
    const isHumble =
      bytes.length > PADDING.end && bytes.subarray(PADDING.start, PADDING.end).every((byte) => !byte);
    if (isHumble) this.#memory.sawHumble = true;
    if (!participant || participant.generation) return isHumble && !participant;
    participant.generation = isHumble ? 'humble' : this.#parsesAsNewer(bytes) ? 'newer' : undefined;
    return participant.generation !== undefined;
  }

  /**
   * The type definition that the nodes on a DDS topic use. With `guid`, the definition that this endpoint's node uses.
   */
  typeOn(topic: string, name: string, guid?: string): Struct {
    return this.#pick(name, () => {
      const remotes = this.#peers
        .on(topic)
        .filter((each) => !guid || participantOf(each.guid) === participantOf(guid));
      const generation = this.#participants.get(participantOf(guid ?? remotes[0]?.guid ?? ''))?.generation;
      return { remotes, layout: generation ? this.#layoutOf(generation) : this.layout };
    });
  }

  /** The definition whose hash to advertise, which only newer nodes read. */
  typeToAdvertise(topic: string, name: string): Struct {
    return this.#pick(name, () => ({ remotes: this.#peers.on(topic), layout: this.#layoutOf('newer') }));
  }

  /** A known type hash identifies the definition exactly. Without one, the layout decides. */
  #pick(name: string, evidence: () => { remotes: readonly Remote[]; layout: Layout }): Struct {
    const variants = this.#registry.variants(name);
    const [first = this.#registry.get(name)] = variants;
    if (variants.length <= 1) return first;
    const { remotes, layout } = evidence();
    const hashes = remotes.map(typeHashOf);
    const registry = this.#registry.as(layout);
    const advertised = variants.find((variant) => hashes.includes(typeHash(variant)));
    return advertised ?? (registry.has(name) ? registry.get(name) : first);
  }

  #layoutOf(generation: Generation | undefined): Layout {
    const start = this.#registry.layout;
    if (this.#setting !== 'auto' || !generation) return start;
    if (generation === 'humble') return 'humble';
    return start === 'humble' ? 'jazzy' : start;
  }

  #track(remote: Remote, isThere: boolean): void {
    const id = participantOf(remote.guid);
    const participant = this.#participants.get(id) ?? { endpoints: new Set<string>() };
    if (isThere) participant.endpoints.add(remote.guid);
    else participant.endpoints.delete(remote.guid);
    if (typeHashOf(remote)) participant.generation ??= 'newer';
    if (participant.endpoints.size > 0) this.#participants.set(id, participant);
    else this.#participants.delete(id);
  }

  #parsesAsNewer(bytes: Buffer): boolean {
    try {
      return Boolean(readCdr(this.#registry.as('jazzy').get(GRAPH_TYPE), bytes, { exact: true }));
    } catch (error) {
      if (error instanceof Refusal) return false;
      throw error;
    }
  }
}
