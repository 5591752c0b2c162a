import { connect, type Socket } from 'node:net';
import { messageOf } from '@swervebus/bus';
import { encodeSlcan, SlcanReader, slcanSetUp, type Frame } from '@swervebus/vesc';
import { REOPEN_MS, type CanPort, type PortEvents } from './port.ts';

const CONNECT_TIMEOUT_MS = 2000;
const CLOSE_TIMEOUT_MS = 500;

/** Lawicel text frames over TCP: the simulator, or a serial adapter behind ser2net. */
export class SlcanPort implements CanPort {
  readonly label: string;
  readonly #address: { host: string; port: number };
  readonly #maxWaitMs: number;
  #bitrate: number;
  #socket?: Socket;
  #retry?: NodeJS.Timeout;
  #closed = false;
  /** Why the connection ends, when it does. */
  #reason = '';
  #reopenMs = REOPEN_MS;
  #batch: { text: string; decidedAt: number }[] = [];

  constructor(host: string, port: number, bitrate: number, maxWaitMs: number) {
    this.label = `slcan+tcp://${host}:${port}`;
    this.#address = { host: host.replace(/^\[|\]$/g, ''), port };
    this.#bitrate = bitrate;
    this.#maxWaitMs = maxWaitMs;
  }

  open(events: PortEvents): void {
    const reader = new SlcanReader();
    const socket = connect({ ...this.#address, noDelay: true, timeout: CONNECT_TIMEOUT_MS });
    this.#socket = socket;
    this.#reopenMs = REOPEN_MS;
    this.#reason = 'it closed the connection';
    socket.setEncoding('latin1');
    socket.on('timeout', () => socket.destroy(new Error('it does not answer')));
    socket.on('error', (error) => (this.#reason = messageOf(error)));
    socket.on('data', (text: string) => reader.read(text).forEach((frame) => events.onFrame(frame)));
    socket.on('connect', () => {
      socket.setTimeout(0);
      socket.write(slcanSetUp(this.#bitrate));
      events.onUp();
    });
    socket.on('close', () => {
      if (this.#closed) return;
      events.onDown(`cannot reach ${this.label}: ${this.#reason}`);
      this.#retry = setTimeout(() => this.open(events), this.#reopenMs);
    });
  }

  send(frame: Frame, decidedAt: number = performance.now()): boolean {
    const socket = this.#socket;
    if (!socket?.writable || socket.connecting) return false;
    if (socket.writableLength > 0) {
      this.purge('it takes no more frames');
      return false;
    }
    if (this.#isStale(decidedAt)) return false;
    // The frames of one command share a packet.
    if (this.#batch.length === 0) process.nextTick(() => this.#flush());
    this.#batch.push({ text: encodeSlcan(frame), decidedAt });
    return true;
  }

  purge(reason: string): void {
    this.#batch = [];
    if (!this.#socket?.writable || this.#socket.connecting) return;
    this.#reason = reason;
    // Reopen at once: the link may already work again, and the motors are waiting for their brake frames.
    this.#reopenMs = 0;
    // A reset throws away what is in the kernel's buffer, where a close would deliver it late.
    this.#socket.resetAndDestroy();
  }

  setBitrate(bitrate: number): Promise<void> {
    this.#bitrate = bitrate;
    if (this.#socket?.writable && !this.#socket.connecting) this.#socket.write(slcanSetUp(bitrate));
    return Promise.resolve();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#flush();
    const socket = this.#socket;
    if (socket?.writable && !socket.connecting) {
      await new Promise((resolve) => {
        setTimeout(resolve, CLOSE_TIMEOUT_MS).unref();
        socket.once('close', resolve).end();
      });
    }
    socket?.destroy();
  }

  #flush(): void {
    // The process may have been frozen since these frames were judged fresh.
    const fresh = this.#batch.filter(({ decidedAt }) => !this.#isStale(decidedAt));
    this.#batch = [];
    if (fresh.length > 0 && this.#socket?.writable)
      this.#socket.write(fresh.map(({ text }) => text).join(''), 'latin1');
  }

  #isStale(decidedAt: number): boolean {
    return performance.now() - decidedAt > this.#maxWaitMs;
  }
}
