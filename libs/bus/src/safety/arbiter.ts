/**
 * Keeps the senders of one command from fighting. Whoever starts driving keeps control until it comes to rest
 * or falls silent; meanwhile nobody else is heard, at rest or not.
 */
export class Arbiter {
  readonly #timeoutMs: number;
  #driver?: string;
  #heardAt = 0;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** The sender that is driving, if one is. */
  driver(now: number): string | undefined {
    return now - this.#heardAt < this.#timeoutMs ? this.#driver : undefined;
  }

  /** Whether to act on this command. */
  admit(sender: string, atRest: boolean, now: number): boolean {
    if ((this.driver(now) ?? sender) !== sender) return false;
    this.#driver = atRest ? undefined : sender;
    this.#heardAt = now;
    return true;
  }
}
