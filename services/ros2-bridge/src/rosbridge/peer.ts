import { messageOf, type Client } from '@swervebus/bus';
import { Refusal, type Kind } from '@swervebus/messages';
import type { WebSocket } from 'ws';
import { BusBudget } from '../bulk/budget.ts';
import type { Converter } from '../bulk/converter.ts';
import type { Bulk } from '../bulk/index.ts';
import type { Lane, Pacer } from '../bulk/pacer.ts';
import type { Catalog } from '../catalog.ts';
import type { Stalled } from '../stall.ts';
import { Lag } from './lag.ts';
import type { Id } from './protocol.ts';

/** Measurements are skipped while this many bytes are unsent. */
const BEHIND_BYTES = 256 * 1024;
/** The client is disconnected when this many bytes are unsent. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

/** What all clients share. */
export interface Shared {
  readonly catalog: Catalog;
  readonly stalled: Stalled;
  readonly bulk: Bulk;
}

/** One rosbridge client: its WebSocket, and the connection to the broker that carries its own login. */
export class Peer {
  readonly bus: Client;
  readonly catalog: Catalog;
  readonly lag: Lag;
  readonly converter: Converter;
  /** Whether it wants `status` frames. */
  reportsErrors = true;
  readonly #socket: WebSocket;
  readonly #stalled: Stalled;
  readonly #pacer: Pacer;
  readonly #budget: BusBudget;

  constructor(socket: WebSocket, bus: Client, { catalog, stalled, bulk }: Shared) {
    this.bus = bus;
    this.catalog = catalog;
    this.lag = new Lag(socket, bus);
    this.#socket = socket;
    this.#stalled = stalled;
    this.converter = bulk.converter;
    this.#pacer = bulk.pacer;
    this.#budget = new BusBudget(bus.config.broker.limits);
  }

  get isBehind(): boolean {
    return this.#socket.bufferedAmount > BEHIND_BYTES;
  }

  send(frame: object): void {
    this.sendEncoded(Buffer.from(JSON.stringify(frame)), false);
  }

  sendEncoded(frame: Buffer, binary: boolean): void {
    if (this.#socket.bufferedAmount > MAX_BACKLOG_BYTES) this.#socket.terminate();
    else this.#socket.send(frame, { binary });
  }

  /** Makes a lane whose errors are reported to this client. */
  lane(kind: Kind, direction: 'to-bus' | 'from-bus'): Lane {
    return this.#pacer.lane({
      kind,
      budget: direction === 'to-bus' ? this.#budget : undefined,
      turn: (run) => this.bus.turn(run),
      fail: (error) => this.fail(error),
    });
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
