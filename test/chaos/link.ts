import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** One direction of a connection. Like TCP, it keeps the order and loses nothing. */
class Lane {
  readonly #target: Socket;
  readonly #delayMs: () => number;
  /** Null stands for the end of the stream. */
  readonly #waiting: { chunk: Buffer | null; since: number }[] = [];
  #timer?: NodeJS.Timeout;

  constructor(source: Socket, target: Socket, delayMs: () => number) {
    this.#target = target;
    this.#delayMs = delayMs;
    const take = (chunk: Buffer | null) => {
      this.#waiting.push({ chunk, since: performance.now() });
      this.deliver();
    };
    source.on('data', take).on('end', () => take(null));
    // A reset throws away what was still on its way.
    source.on('error', () => target.destroy());
  }

  deliver(): void {
    clearTimeout(this.#timer);
    while (this.#waiting.length > 0 && this.#target.writable) {
      const leftMs = this.#waiting[0].since + this.#delayMs() - performance.now();
      if (leftMs === Infinity) return;
      if (leftMs > 0) return void (this.#timer = setTimeout(() => this.deliver(), leftMs));
      const { chunk } = this.#waiting.shift()!;
      if (chunk) this.#target.write(chunk);
      else this.#target.end();
    }
  }
}

/** A link that can be slowed, stalled and cut: a TCP proxy from one loopback port to another. */
export class Link {
  port = 0;
  /** Sees what comes back from the far end, as it arrives. */
  onBack?: (chunk: Buffer) => void;
  readonly #server = createServer({ noDelay: true, allowHalfOpen: true }, (near) => this.#join(near));
  readonly #targetPort: number;
  readonly #lanes = new Map<Socket, Lane>();
  #delayMs = { out: 0, back: 0 };
  #trap?: { text: string; sprung: () => void };

  constructor(targetPort: number) {
    this.#targetPort = targetPort;
  }

  /** Listens, again on the same port after `cut`. */
  async open(): Promise<this> {
    await once(this.#server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.#server.address() as AddressInfo).port;
    return this;
  }

  /** Ends every connection, and refuses new ones. */
  cut(): void {
    this.#server.close();
    for (const socket of this.#lanes.keys()) socket.destroy();
  }

  /** Applies to what is waiting too: Infinity stalls a direction, and 0 then delivers its backlog at once. */
  delay(out: number, back = out): void {
    this.#delayMs = { out, back };
    for (const lane of this.#lanes.values()) lane.deliver();
  }

  /** Stalls the way out from the first packet that holds the text, and resolves then. `delay(0)` delivers it. */
  holdUp(text: string): Promise<void> {
    return new Promise((sprung) => (this.#trap = { text, sprung }));
  }

  #join(near: Socket): void {
    near.on('data', (chunk: Buffer) => {
      if (!this.#trap || !chunk.includes(this.#trap.text)) return;
      this.#delayMs.out = Infinity;
      this.#trap.sprung();
      this.#trap = undefined;
    });
    const far = connect({ port: this.#targetPort, host: '127.0.0.1', noDelay: true, allowHalfOpen: true });
    far.on('data', (chunk: Buffer) => this.onBack?.(chunk));
    this.#lanes.set(far, new Lane(near, far, () => this.#delayMs.out));
    this.#lanes.set(near, new Lane(far, near, () => this.#delayMs.back));
    for (const socket of [near, far]) socket.on('close', () => this.#lanes.delete(socket));
  }
}
