import type { DraftOf, Refusal, topics } from '@swervebus/messages';
import { RateLimit } from '../time/rate-limit.ts';

const MAX_KINDS = 256;

/** Turns refusals into `errors` messages, at a rate at which one repeated fault cannot hide the others. */
export class RefusalReporter {
  total: number = 0;
  readonly #service: string;
  readonly #overall = new RateLimit(100, 10);
  readonly #byKind = new Map<string, RateLimit>();
  #suppressed = 0;

  constructor(service: string) {
    this.#service = service;
  }

  /** The message to publish, or undefined if this one is over the rate. */
  report(
    topic: string,
    { field, message: cause }: Refusal,
    now: number,
  ): DraftOf<typeof topics.errors> | undefined {
    this.total++;
    const kind = `${topic} ${field} ${cause.replace(/[\d.]+/g, '')}`;
    if (this.#byKind.size >= MAX_KINDS) this.#byKind.clear();
    const limit = this.#byKind.get(kind) ?? new RateLimit(10, 1);
    this.#byKind.set(kind, limit);
    if (!limit.take(now) || !this.#overall.take(now)) {
      this.#suppressed++;
      return undefined;
    }
    const suppressed = this.#suppressed || undefined;
    this.#suppressed = 0;
    return { service: this.#service, topic, field, cause, suppressed };
  }
}
