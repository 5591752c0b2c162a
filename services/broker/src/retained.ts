import { messageOf, type Logger, type Store } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import { encode, topics } from '@swervebus/messages';
import * as z from 'zod';
import { latchingTopic, type Catalogue } from './catalogue.ts';
import { covers, isBrokersOwn } from './filters.ts';
import type { Message } from '@swervebus/bus/wire';

const Saved = z.object({ version: z.literal(1), latched: z.record(z.string(), z.string()) });

/** The limits apply to each pool separately, so that other topics cannot crowd out state or an e-stop. */
type Pool = 'latches' | 'state' | 'counters' | 'other';

interface Kept extends Message {
  readonly levels: readonly string[];
  readonly pool: Pool;
}

/** The retained messages. Latched ones are also saved, and come back after a restart. */
export class Retained {
  readonly #kept = new Map<string, Kept>();
  readonly #used = {
    latches: { count: 0, bytes: 0 },
    state: { count: 0, bytes: 0 },
    counters: { count: 0, bytes: 0 },
    other: { count: 0, bytes: 0 },
  };
  readonly #config: Config;
  readonly #catalogue: Catalogue;
  readonly #store: Store;

  constructor(config: Config, catalogue: Catalogue, store: Store, log: Logger) {
    this.#config = config;
    this.#catalogue = catalogue;
    this.#store = store;
    for (const [topic, text] of Object.entries(this.#load(log)))
      this.#put({ topic, payload: Buffer.from(text), qos: 1, retain: true });
  }

  get count(): number {
    return this.#kept.size;
  }

  has(topic: string): boolean {
    return this.#kept.has(topic);
  }

  /** Keeps a message, or with an empty payload forgets its topic. Returns false if there is no room. */
  set(message: Message): boolean {
    const { topic } = message;
    const had = this.#kept.has(topic);
    // Forget the old message even if the new one does not fit, since the old one is out of date.
    this.#forget(topic);
    const fits = message.payload.length === 0 || this.#put(message);
    if (had !== this.#kept.has(topic) && latchingTopic(topic)) this.#save();
    return fits;
  }

  matching(filter: string): Message[] {
    if (!/[+#]/.test(filter)) return [this.#kept.get(filter) ?? []].flat();
    const levels = filter.split('/');
    return [...this.#kept.values()].filter((kept) => covers(levels, kept.levels));
  }

  #put({ topic, payload, qos }: Message): boolean {
    const pool = this.#poolOf(topic);
    const used = this.#used[pool];
    const { retained_messages, retained_bytes } = this.#config.broker.limits;
    const full = used.count >= retained_messages || used.bytes + payload.length > retained_bytes;
    if (full && !this.#alwaysFits(topic, pool)) return false;
    used.count += 1;
    used.bytes += payload.length;
    // Copy the payload, since it is a view that would keep the whole read buffer in memory.
    const copy = Buffer.alloc(payload.length, payload);
    this.#kept.set(topic, { topic, payload: copy, qos, retain: true, levels: topic.split('/'), pool });
    return true;
  }

  #poolOf(topic: string): Pool {
    if (isBrokersOwn(topic)) return 'counters';
    if (latchingTopic(topic)) return 'latches';
    return this.#catalogue.findAnywhere(topic)?.retain ? 'state' : 'other';
  }

  /** The counters are few, and so are this rover's own topics that have no variable part. */
  #alwaysFits(topic: string, pool: Pool): boolean {
    if (pool === 'counters') return true;
    const entry = this.#catalogue.findOwn(topic);
    return pool !== 'other' && entry !== undefined && !entry.pattern.includes('{');
  }

  #forget(topic: string): void {
    const kept = this.#kept.get(topic);
    if (!kept) return;
    this.#kept.delete(topic);
    this.#used[kept.pool].count -= 1;
    this.#used[kept.pool].bytes -= kept.payload.length;
  }

  #save(): void {
    const latched = [...this.#kept.values()].filter(({ pool }) => pool === 'latches');
    const entries = latched.map(({ topic, payload }) => [topic, payload.toString()]);
    this.#store.save({ version: 1, latched: Object.fromEntries(entries) });
  }

  #load(log: Logger): Record<string, string> {
    try {
      return this.#store.load(Saved)?.latched ?? {};
    } catch (error) {
      log.error(`${messageOf(error)}; the e-stop is latched, since it may have been`);
      const source = 'the broker, which cannot read its saved state';
      return { [`${this.#config.namespace}/${topics.estop.name}`]: encode({ data: true }, { source }) };
    }
  }
}
