import { messageOf, type Client } from '@swervebus/bus';
import { Refusal } from '@swervebus/messages';
import type { WebSocket } from 'ws';
import type { Catalog } from '../catalog.ts';
import type { Stalled } from '../stall.ts';
import { Lag } from './lag.ts';
import type { Id } from './protocol.ts';

/** With this much unsent, measurements are skipped. */
const BEHIND_BYTES = 256 * 1024;
/** With this much, the client is dropped. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

/** One rosbridge client: its WebSocket, and the connection to the broker that carries its own login. */
export class Peer {
  readonly bus: Client;
  readonly catalog: Catalog;
  readonly lag: Lag;
  /** Whether it wants `status` frames. */
  reportsErrors = true;
  readonly #socket: WebSocket;
  readonly #stalled: Stalled;

  constructor(socket: WebSocket, bus: Client, catalog: Catalog, stalled: Stalled) {
    this.bus = bus;
    this.catalog = catalog;
    this.lag = new Lag(socket, bus);
    this.#socket = socket;
    this.#stalled = stalled;
  }

  get isBehind(): boolean {
    return this.#socket.bufferedAmount > BEHIND_BYTES;
  }

  send(frame: object): void {
    if (this.#socket.bufferedAmount > MAX_BACKLOG_BYTES) this.#socket.terminate();
    else this.#socket.send(Buffer.isBuffer(frame) ? frame : JSON.stringify(frame));
  }

  fail(error: unknown, id?: Id): void {
    if (this.reportsErrors)
      this.send({ op: 'status', level: 'error', id: id ?? undefined, msg: describe(error) });
  }

  /** Throws a Refusal if the frame that is being handled may have waited too long. */
  checkFresh(limitMs: number): void {
    if (this.#stalled(limitMs)) throw new Refusal('stale: it may have waited while the bridge was stalled');
    if (this.lag.ms <= limitMs) return;
    throw new Refusal(
      `stale: pings are answered ${Math.round(this.lag.ms)} ms late, and the limit is ${limitMs} ms`,
    );
  }
}

export function describe(error: unknown): string {
  return error instanceof Refusal && error.field ? `${error.field}: ${error.message}` : messageOf(error);
}
