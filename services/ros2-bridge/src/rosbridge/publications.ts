import { maxCommandAgeMs } from '@swervebus/config';
import { decode, Refusal, validate, type Topic } from '@swervebus/messages';
import { payloadOf } from '../bulk/convert.ts';
import { isLarge, type Lane, type Sent } from '../bulk/pacer.ts';
import { RepeatedReleases } from '../estop.ts';
import type { Peer } from './peer.ts';
import type { Fields, Id } from './protocol.ts';
import { topicNamed } from './topics.ts';

const MAX_TOPICS = 512;

/** Puts what one client publishes onto the bus. */
export class Publications {
  readonly #peer: Peer;
  readonly #lanes = new Map<string, Lane>();
  readonly #releases = new RepeatedReleases();
  readonly #confirmed = new Set<string>();

  constructor(peer: Peer) {
    this.#peer = peer;
    peer.bus.onStop(() => this.#lanes.forEach((lane) => lane.clear()));
  }

  advertise({ topic: name, type }: Fields<'advertise'>): void {
    if (topicNamed(this.#peer.catalog, name, type).kind === 'command') this.#peer.lag.watch();
  }

  publish({ id, topic: name, msg }: Fields<'publish'>): void {
    const { catalog } = this.#peer;
    const topic = topicNamed(catalog, name);
    if (topic.latches) return this.#publishLatch(topic, msg, id);
    const checkFresh = this.#freshness(topic);
    const handle = (): Sent => {
      try {
        return this.#send(topic, payloadOf(catalog, topic, validate(topic.schema, msg)), checkFresh, id);
      } catch (error) {
        return this.#peer.fail(error, id);
      }
    };
    this.#laneOf(topic).push({ large: false, handle });
  }

  /** Leaves a large frame to the converter's thread. Returns false if it is to be read here after all. */
  publishUnread(name: string, frame: Buffer): boolean {
    try {
      const topic = topicNamed(this.#peer.catalog, name);
      if (topic.latches || !isLarge(topic.kind, frame.length)) return false;
      const checkFresh = this.#freshness(topic);
      const handle = async (): Promise<Sent> => {
        const json = await this.#peer.converter.run({
          op: 'frame-to-payload',
          topic: topic.name,
          bytes: frame,
        });
        return this.#send(topic, json.toString(), checkFresh);
      };
      this.#laneOf(topic).push({ large: true, handle });
    } catch (error) {
      this.#peer.fail(error);
    }
    return true;
  }

  /** The e-stop bypasses the queue. */
  #publishLatch(topic: Topic, msg: unknown, id: Id): void {
    const { message, refusal } = decode(topic, JSON.stringify(msg ?? {}));
    if (refusal) this.#peer.fail(refusal, id);
    const [isStop, nowMs] = [topic.latches?.(message) ?? false, this.#peer.bus.now()];
    if (!isStop && this.#releases.isRepeat(topic.name, nowMs)) return;
    if (!isStop) this.#freshness(topic)();
    this.#releases.passedOn(topic.name, isStop, nowMs);
    this.#peer.bus.publish(topic, message);
    this.#confirm(topic, id);
  }

  /** Throws a Refusal if a command arrived late. Returns a function that checks again after the command has waited. */
  #freshness(topic: Topic): () => void {
    if (topic.kind !== 'command') return () => {};
    const { bus, lag } = this.#peer;
    const limitMs = maxCommandAgeMs(bus.config);
    lag.watch();
    this.#peer.checkFresh(limitMs);
    const deadline = bus.now() + limitMs - Math.max(0, lag.ms);
    return () => {
      if (bus.now() > deadline)
        throw new Refusal(`stale: it waited in the bridge, and the limit is ${limitMs} ms`);
    };
  }

  #send(topic: Topic, json: string, checkFresh: () => void, id?: Id): Sent {
    checkFresh();
    this.#peer.bus.relay(topic, json);
    this.#confirm(topic, id);
    return json.length;
  }

  /** MQTT does not acknowledge a write, so check once whether this login may write the topic. */
  #confirm(topic: Topic, id: Id): void {
    const { bus } = this.#peer;
    if (this.#confirmed.has(topic.name) && !topic.latches && bus.role() === 'active') return;
    this.#confirmed.add(topic.name);
    bus.flush().catch((error: unknown) => {
      this.#confirmed.delete(topic.name);
      this.#peer.fail(error, id);
    });
  }

  #laneOf({ name, kind }: Topic): Lane {
    if (!this.#lanes.has(name) && this.#lanes.size >= MAX_TOPICS)
      throw new Refusal(`a client may publish on ${MAX_TOPICS} topics`);
    const lane = this.#lanes.get(name) ?? this.#peer.lane(kind, 'to-bus');
    this.#lanes.set(name, lane);
    return lane;
  }
}
