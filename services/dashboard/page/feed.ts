import { matcherOf, topics, tryDecode, type Digest, type MessageOf, type Topic } from '@swervebus/messages';

export interface Reading<Message> {
  readonly message: Message;
  /** What stood in the topic's placeholders. */
  readonly params: readonly string[];
  readonly ageMs: number;
  readonly stale: boolean;
}

interface Slot {
  payload: Uint8Array;
  /** When the rover sent it, at the earliest. */
  at: number;
  /** Filled on first use: most messages are replaced before a frame is drawn. */
  decoded?: { readonly message: unknown } | 'invalid';
}

/** A topic is dead after this many missed periods. */
const MISSED_PERIODS = 10;
const SHORTEST_STALE_MS = 1000;
const MAX_TOPICS = 1000;

/** The newest message on each topic, with its age. */
export class Feed {
  readonly #slots = new Map<string, Slot>();
  readonly #listeners = new Map<string, (payload: Uint8Array) => void>();
  #rates: NonNullable<Digest['rates']> = [];

  /** `ageMs` is the longest that the message may have been in transit. */
  receive(name: string, payload: Uint8Array, ageMs: number): void {
    if (payload.length === 0) return void this.#slots.delete(name);
    if (name === topics.digest.name) return this.#unpack(payload, ageMs);
    if (this.#slots.has(name) || this.#slots.size < MAX_TOPICS)
      this.#slots.set(name, { payload, at: performance.now() - ageMs });
    this.#listeners.get(name)?.(payload);
  }

  /** For a topic on which every message counts, not just the newest. */
  on<T extends Topic>(topic: T, listener: (message: MessageOf<T>) => void): void {
    this.#listeners.set(topic.name, (payload) => {
      const decoded = tryDecode(topic, payload);
      if (decoded) listener(decoded.message);
    });
  }

  /** Forgets retained messages, since those that were cleared meanwhile would otherwise stay. */
  clear(): void {
    this.#slots.clear();
  }

  read<T extends Topic>(
    topic: T,
    name: string = topic.name,
    params: readonly string[] = [],
  ): Reading<MessageOf<T>> | undefined {
    const slot = this.#slots.get(name);
    if (!slot) return undefined;
    slot.decoded ??= tryDecode(topic, slot.payload) ?? 'invalid';
    if (slot.decoded === 'invalid') return undefined;
    const ageMs = performance.now() - slot.at;
    const staleMs = topic.rateHz
      ? Math.max(SHORTEST_STALE_MS, (MISSED_PERIODS * 1000) / topic.rateHz)
      : Infinity;
    // The cast is safe: each name is always decoded with the same topic's schema.
    return { message: slot.decoded.message as MessageOf<T>, params, ageMs, stale: ageMs > staleMs };
  }

  /** The message, unless it is stale. */
  fresh<T extends Topic>(topic: T): MessageOf<T> | undefined {
    const reading = this.read(topic);
    return reading?.stale ? undefined : reading?.message;
  }

  /** Every name that fits a topic with placeholders. */
  readAll<T extends Topic>(topic: T): Reading<MessageOf<T>>[] {
    const match = matcherOf(topic.name);
    return [...this.#slots.keys()].sort().flatMap((name) => {
      const params = match(name);
      return (params && this.read(topic, name, params)) ?? [];
    });
  }

  rates(): { name: string; hz: number; ageMs: number }[] {
    const rates = this.#rates.map(([name, hz, ageS]) => ({ name, hz, ageMs: ageS * 1000 }));
    return rates.sort((a, b) => a.name.localeCompare(b.name));
  }

  #unpack(payload: Uint8Array, ageMs: number): void {
    const { readings = [], rates } = tryDecode(topics.digest, payload)?.message ?? {};
    for (const { name, age_ms, message } of readings)
      this.receive(name, new TextEncoder().encode(JSON.stringify(message)), ageMs + age_ms);
    this.#rates = rates ?? this.#rates;
  }
}
