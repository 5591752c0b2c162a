/**
 * Keeps several senders on one command topic from fighting. The first to ask for motion keeps control until it sends a
 * zero or times out. Until then all other senders are ignored, even their zeros.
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
