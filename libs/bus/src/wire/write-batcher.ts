import type { Writable } from 'node:stream';

/** How long what is not urgent is gathered. Each write costs tens of µs, in which no command can be passed on. */
const GATHER_MS = 10;

/** Gathers what is due to one socket into one write, and never waits for that socket. */
export class WriteBatcher {
  readonly #socket: Writable;
  readonly #maxBacklog: number;
  readonly #onOverflow: () => void;
  #packets: Buffer[] = [];
  #bytes = 0;
  #allowance = 0;
  #urgent = false;
  #timer?: NodeJS.Timeout;

  constructor(socket: Writable, maxBacklog: number, onOverflow: () => void) {
    this.#socket = socket;
    this.#maxBacklog = maxBacklog;
    this.#onOverflow = onOverflow;
  }

  /** What is urgent is written as soon as the running handler has returned, with all that came before it. */
  add(packet: Buffer, urgent: boolean): void {
    const backlog = this.#socket.writableLength + this.#bytes;
    if (backlog > this.#maxBacklog + this.#allowance) return this.#onOverflow();
    this.#packets.push(packet);
    this.#bytes += packet.length;
    if (this.#urgent) return;
    this.#urgent = urgent;
    if (urgent) process.nextTick(this.flush);
    else this.#timer ??= setTimeout(this.flush, GATHER_MS);
  }

  /** Writes what `work` adds as soon as it returns, which is sooner and cheaper than the next tick. */
  during(work: () => void): void {
    this.#urgent = true;
    try {
      work();
    } finally {
      this.flush();
    }
  }

  /** Raises the limit until the reader has caught up, for a burst that is not its fault. */
  allow(bytes: number): void {
    this.#allowance = Math.max(this.#allowance, bytes);
  }

  readonly flush = (): void => {
    const [first] = this.#packets;
    if (first && this.#socket.writable) {
      // Bytes that have to wait are copied, or each would keep alive everything that was read with it.
      const direct = this.#packets.length === 1 && this.#socket.writableLength === 0;
      this.#socket.write(direct ? first : Buffer.concat(this.#packets, this.#bytes));
    }
    if (this.#socket.writableLength === 0) this.#allowance = 0;
    this.#packets = [];
    this.#bytes = 0;
    this.#urgent = false;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  };
}
