import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { messageOf, type Logger } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { quote } from '@swervebus/messages';
import { SlcanReader, type Frame } from '@swervebus/vesc';

/** The simulated rover's end of the CAN link. */
export interface Link {
  onFrames(handler: (frames: readonly Frame[]) => void): void;
  send(frames: readonly Frame[]): void;
  /** Plugs the adapter in, or pulls it out. */
  setUp(up: boolean): void;
}

const MAX_CLIENTS = 16;
const RELISTEN_MS = 500;
/** By the digit of the `S` command. */
const BITRATES = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, '0'));

function toText(frames: readonly Frame[]): string {
  let text = '';
  for (const { id, data } of frames) {
    text += `T${HEX[id >>> 24]}${HEX[(id >>> 16) & 255]}${HEX[(id >>> 8) & 255]}${HEX[id & 255]}${data.length}`;
    for (const byte of data) text += HEX[byte];
    text += '\r';
  }
  return text;
}

/** An slcan adapter on TCP. Its clients share one bus: each hears the VESCs and the others. */
export class Adapter implements Link {
  readonly #host: string;
  readonly #log: Logger;
  readonly #server: Server = createServer({ noDelay: true }, (socket) => this.#accept(socket));
  readonly #clients = new Set<Socket>();
  readonly #bitrate?: number;
  /** Clients whose bit rate differs from the VESCs'. They can neither send nor receive frames. */
  readonly #mistuned = new WeakSet<Socket>();
  #port: number;
  #handler: (frames: readonly Frame[]) => void = () => {};
  #up = true;
  #retry?: NodeJS.Timeout;

  /** With no `bitrate`, any that a client sets is right. */
  constructor(address: string, log: Logger, bitrate?: number) {
    const url = URL.canParse(address) ? new URL(address) : undefined;
    if (url?.protocol !== 'slcan+tcp:' || !url.port) {
      throw new InputError(
        `the simulator listens on CAN_PORT, which must be like slcan+tcp://127.0.0.1:3333, not ${quote(address)}`,
      );
    }
    this.#host = url.hostname;
    this.#port = Number(url.port);
    this.#log = log;
    this.#bitrate = bitrate;
    this.#server.maxConnections = MAX_CLIENTS;
  }

  get port(): number {
    return this.#port;
  }

  /** As CAN_PORT takes it. */
  get address(): string {
    return `slcan+tcp://${this.#host}:${this.#port}`;
  }

  async listen(): Promise<void> {
    try {
      await once(this.#server.listen(this.#port, this.#host.replace(/^\[|\]$/g, '')), 'listening');
    } catch (error) {
      throw new Error(`cannot listen on ${this.address}: ${messageOf(error)}`, { cause: error });
    }
    this.#port = (this.#server.address() as AddressInfo).port;
  }

  onFrames(handler: (frames: readonly Frame[]) => void): void {
    this.#handler = handler;
  }

  send(frames: readonly Frame[], except?: Socket): void {
    if (frames.length === 0 || this.#clients.size <= (except ? 1 : 0)) return;
    const text = toText(frames);
    // A real adapter loses what its host does not read.
    for (const client of this.#clients)
      if (client !== except && client.writableLength === 0 && !this.#mistuned.has(client))
        client.write(text, 'latin1');
  }

  setUp(up: boolean): void {
    if (up === this.#up) return;
    this.#up = up;
    clearTimeout(this.#retry);
    if (up) return this.#relisten();
    this.#server.close();
    for (const client of this.#clients) client.destroy();
  }

  #relisten(): void {
    this.listen().catch((error: unknown) => {
      this.#log.warn(messageOf(error));
      if (this.#up) this.#retry = setTimeout(() => this.#relisten(), RELISTEN_MS);
    });
  }

  #followBitrate(socket: Socket, text: string): void {
    if (this.#bitrate === undefined) return;
    for (const [, code] of text.matchAll(/S(\d)/g)) {
      if (BITRATES[Number(code)] === this.#bitrate) this.#mistuned.delete(socket);
      else this.#mistuned.add(socket);
    }
  }

  #accept(socket: Socket): void {
    const reader = new SlcanReader();
    this.#clients.add(socket);
    if (this.#bitrate !== undefined) this.#mistuned.add(socket);
    socket.setEncoding('latin1');
    // A client that vanishes is no fault of the adapter's, and `close` follows.
    socket.on('error', () => {});
    socket.on('close', () => this.#clients.delete(socket));
    socket.on('data', (text: string) => {
      const frames = reader.read(text);
      this.#followBitrate(socket, text);
      if (this.#mistuned.has(socket)) return;
      this.send(frames, socket);
      this.#handler(frames);
    });
  }
}
