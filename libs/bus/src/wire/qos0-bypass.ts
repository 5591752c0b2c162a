import { Duplex } from 'node:stream';
import type { Opener } from './dial.ts';
import { thenFlush, WriteBatcher } from './write-batcher.ts';
import { Framer, readPlainPublish, writePlainPublish } from './packets.ts';

/** With this much unsent, the link is not keeping up, and messages at QoS 0 are dropped. */
const MAX_UNSENT_BYTES = 2 * 1024 * 1024;

/**
 * The socket as the MQTT client sees it. The client handles the session: login, subscriptions, keep-alive, QoS 1. QoS 0
 * messages are nearly all the traffic and need none of that, so they bypass the client in both directions. All the
 * output caused by one read goes out in one write, so the broker wakes only once.
 */
export class Qos0Bypass extends Duplex {
  readonly #socket: Duplex;
  readonly #batcher: WriteBatcher;
  readonly #framer = new Framer(() => Infinity);
  readonly #onMessage: (topic: string, payload: Buffer, retained: boolean) => void;

  constructor(open: Opener, onMessage: (topic: string, payload: Buffer, retained: boolean) => void) {
    super();
    this.#onMessage = onMessage;
    this.#socket = open((chunk) => thenFlush(() => this.#receive(chunk)));
    this.#socket.on('error', (error) => this.destroy(error)).on('close', () => this.destroy());
    this.#batcher = new WriteBatcher(this.#socket, Infinity, () => {});
  }

  publish(topic: string, payload: string | Buffer): void {
    if (this.#socket.writableLength < MAX_UNSENT_BYTES)
      this.#batcher.add(writePlainPublish(topic, payload), true);
  }

  /** The batcher already gathers writes; a cork would only let later messages overtake the client's own. */
  override cork(): void {}

  override _read(): void {}

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    this.#batcher.add(chunk, true);
    done();
  }

  override _final(done: () => void): void {
    this.#batcher.flush();
    this.#socket.end(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#socket.destroy();
    done(error);
  }

  #receive(chunk: Buffer): void {
    this.#framer.push(chunk);
    try {
      for (let packet; !this.destroyed && (packet = this.#framer.next());) {
        const message = readPlainPublish(packet);
        if (message) this.#onMessage(message.topic, message.payload, message.retain);
        else this.push(packet);
      }
    } catch (error) {
      this.destroy(error instanceof Error ? error : undefined);
    }
  }
}
