/** A client may send this many seconds' worth of its rate at once. */
const BURST_S = 0.2;

/** How fast a client may be read, and how long its unread packets may have waited. Times are monotonic ms. */
export class ReadThrottle {
  readonly #perMs: number;
  readonly #burst: number;
  #credit: number;
  #creditAt = 0;
  #behindSince?: number;
  /** Counts the events that suggest the socket may still have unread data. */
  #signsOfBacklog = 0;

  constructor(messagesPerSecond: number) {
    this.#perMs = messagesPerSecond / 1000;
    this.#credit = this.#burst = messagesPerSecond * BURST_S;
  }

  spend(messages: number): void {
    this.#credit -= messages;
  }

  /** How long to leave the client unread; 0 while it is within its rate. */
  pauseMs(now: number): number {
    this.#credit = Math.min(this.#burst, this.#credit + (now - this.#creditAt) * this.#perMs);
    this.#creditAt = now;
    return this.#credit > 0 ? 0 : 1 - this.#credit / this.#perMs;
  }

  waitedMs(now: number): number {
    return now - (this.#behindSince ?? now);
  }

  /** The socket has gone unread since this time. */
  fellBehind(since: number): void {
    this.#behindSince = Math.min(since, this.#behindSince ?? since);
    this.#signsOfBacklog++;
  }

  heard(): void {
    this.#signsOfBacklog++;
  }

  /** Call it when all data read so far is handled. If a whole event-loop turn brings no more, the socket is empty. */
  drained(): void {
    if (this.#behindSince === undefined) return;
    const signs = this.#signsOfBacklog;
    setImmediate(() =>
      setImmediate(() => {
        if (signs === this.#signsOfBacklog) this.#behindSince = undefined;
      }),
    );
  }
}
