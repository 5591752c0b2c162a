import type { Cancel } from '@swervebus/bus';
import { Refusal, topics, type Topic } from '@swervebus/messages';
import { isLarge, type Lane, type Parcel } from '../bulk/pacer.ts';
import { EstopReport } from '../estop.ts';
import { fullName } from '../interfaces/struct.ts';
import { rateFilter, type RateFilter } from '../throttle.ts';
import { publishFrame, type Delivery } from './encoding.ts';
import type { Peer } from './peer.ts';
import type { Fields, Handlers, Id } from './protocol.ts';
import { topicNamed } from './topics.ts';

const MAX_SUBSCRIPTIONS = 128;

type Wish = Fields<'subscribe'>;

export function subscriptionHandlers(peer: Peer): Pick<Handlers, 'subscribe' | 'unsubscribe'> {
  const feeds = new Map<string, Feed>();
  peer.bus.onStop(() => feeds.forEach((feed) => feed.stop()));

  return {
    subscribe(wish) {
      const topic = topicNamed(peer.catalog, wish.topic, wish.type);
      const count = [...feeds.values()].reduce((sum, { size }) => sum + size, 0);
      if (count >= MAX_SUBSCRIPTIONS)
        throw new Refusal(`a client may have ${MAX_SUBSCRIPTIONS} subscriptions`);
      const feed = feeds.get(wish.topic) ?? new Feed(peer, topic);
      feeds.set(wish.topic, feed);
      feed.add(wish);
    },

    unsubscribe({ id, topic: name }) {
      const feed = feeds.get(name);
      feed?.remove(id);
      if (feed?.size !== 0) return;
      feed.stop();
      feeds.delete(name);
    },
  };
}

/** A client gets a topic once, however often it has subscribed, at the fastest rate that it asked for. */
class Feed {
  readonly #peer: Peer;
  readonly #topic: Topic;
  readonly #lane: Lane;
  readonly #wishes = new Map<Id, Wish>();
  readonly #cancel: Cancel;
  readonly #estop?: EstopReport;
  /** Neither a state nor the e-stop may be skipped. */
  readonly #isLatched: boolean;
  #delivery: Delivery = { rosName: '', raw: false };
  #rate: RateFilter = rateFilter(0);
  /** Sends the latched message again. */
  #repeat?: () => void;

  constructor(peer: Peer, topic: Topic) {
    this.#peer = peer;
    this.#topic = topic;
    this.#lane = peer.lane(topic.kind, 'from-bus');
    this.#isLatched = topic.retain || topic.latches !== undefined;
    const deliver = (message: unknown): void => {
      if (this.#isLatched) this.#repeat = () => this.#send(message);
      this.#send(message);
    };
    this.#estop = topic.name === topics.estop.name ? new EstopReport(peer.bus, deliver) : undefined;
    this.#cancel = peer.bus.onGated(
      topic,
      (payload, read) => this.#admit(payload, read),
      (message) => {
        if (this.#estop?.admits(message) !== false) deliver(message);
      },
    );
  }

  get size(): number {
    return this.#wishes.size;
  }

  add(wish: Wish): void {
    this.#wishes.set(wish.id, wish);
    this.#review();
    this.#repeat?.();
  }

  /** Without an id, removes all subscriptions. */
  remove(id: Id): void {
    if (id === undefined || id === null) this.#wishes.clear();
    this.#wishes.delete(id);
    this.#review();
  }

  stop(): void {
    this.#cancel();
    this.#estop?.cancel();
    this.#lane.clear();
  }

  #review(): void {
    const { catalog } = this.#peer;
    const wishes = [...this.#wishes.values()];
    const { topic: rosName = '', type, compression } = wishes.at(-1) ?? {};
    const typeName = type ? fullName(type) : catalog.typeNameOf(this.#topic);
    const raw = compression === 'cbor-raw' && catalog.typeOf(this.#topic, {}) !== undefined;
    this.#delivery = { rosName, typeName, raw };
    const periodMs = this.#isLatched ? 0 : Math.min(...wishes.map((wish) => wish.throttle_rate ?? 0));
    this.#rate = rateFilter(periodMs, typeName);
  }

  #admit(payload: Uint8Array, read: (payload: Uint8Array) => void): void {
    const { kind } = this.#topic;
    const large = isLarge(kind, payload.length);
    if (this.#topic.latches && !large) return read(payload);
    if (!this.#isLatched && this.#peer.isBehind) return;
    if (!this.#rate.beforeReading(large, this.#peer.bus.now())) return;
    const kept = Buffer.from(payload);
    // Commands stay on this thread, because only the bus can tell whether a command is stale.
    const isApart = large && kind !== 'command';
    const parcel: Parcel = { large, handle: () => (isApart ? this.#sendLarge(kept) : read(kept)) };
    if (isApart && this.#isLatched) this.#repeat = () => this.#lane.push(parcel);
    this.#lane.push(parcel);
  }

  #send(message: unknown): void {
    const { bus, catalog } = this.#peer;
    if (!this.#rate.afterReading(message, bus.now())) return;
    const frame = publishFrame(catalog, this.#topic, this.#delivery, message, bus.stamp());
    this.#peer.sendEncoded(frame, this.#delivery.raw);
  }

  async #sendLarge(bytes: Uint8Array): Promise<void> {
    const { bus, converter } = this.#peer;
    const delivery = this.#delivery;
    const job = { topic: this.#topic.name, bytes, delivery, stamp: bus.stamp() };
    const frame = await converter.run({ op: 'payload-to-frame', ...job });
    if (this.size > 0) this.#peer.sendEncoded(frame, delivery.raw);
  }
}
