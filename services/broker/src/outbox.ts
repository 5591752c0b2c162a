import type { Writable } from 'node:stream';

/** Gathers what is due to one client into one write, and never waits for that client. */
export class Outbox {
  readonly #socket: Writable;
  readonly #maxBacklog: number;
  readonly #onOverflow: () => void;
  #packets: Buffer[] = [];
  #bytes = 0;
  #allowance = 0;
  #due?: 'now' | 'soon';

  constructor(socket: Writable, maxBacklog: number, onOverflow: () => void) {
    this.#socket = socket;
    this.#maxBacklog = maxBacklog;
    this.#onOverflow = onOverflow;
  }

  /** What is not urgent is written after every socket that is ready has been read. */
  add(packet: Buffer, urgent: boolean): void {
    const backlog = this.#socket.writableLength + this.#bytes;
    if (backlog > this.#maxBacklog + this.#allowance) return this.#onOverflow();
    this.#packets.push(packet);
    this.#bytes += packet.length;
    if (urgent && this.#due !== 'now') {
      this.#due = 'now';
      process.nextTick(this.flush);
    } else if (!this.#due) {
      this.#due = 'soon';
      setImmediate(this.flush);
    }
  }

  /** Raises the limit until the client has caught up, for a burst that is not its fault. */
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
    this.#due = undefined;
  };
}
