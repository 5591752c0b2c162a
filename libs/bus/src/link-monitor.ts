import type { Context } from './actor.ts';
import type { BrokerConnection } from './transport.ts';

/** A link that has answered nothing for this long is down. */
export const LINK_DOWN_MS = 1000;
const PING_MS = 100;
/** A tick that is this late shows that the process was stalled, which says nothing about the link. */
const STALL_MS = 300;
const ROUND_TRIPS_KEPT = 30;

export interface LinkHealth {
  /** The mean of the last few dozen round trips to the broker. Undefined until one has been made. */
  readonly roundTripMs: number | undefined;
  /** The quickest of the last few dozen, which a busy computer does not raise. */
  readonly leastRoundTripMs: number | undefined;
  /** How long ago the newest ping that has come back was sent: the link may have been down for that long. */
  readonly silentMs: number;
  /** How long the oldest unanswered ping has waited. */
  readonly waitingMs: number;
}

/**
 * Pings the broker. A connection that stays silent is replaced, since TCP doubles its wait with each loss, and would
 * stay silent for seconds after the radio is back.
 */
export class LinkMonitor implements LinkHealth {
  roundTripMs: number | undefined;
  leastRoundTripMs: number | undefined;
  readonly #context: Pick<Context, 'now' | 'every'>;
  /** When each unanswered ping on this connection was sent, oldest first. */
  #pending: number[] = [];
  #roundTripsMs: number[] = [];
  #provenAt?: number;
  #tickedAt: number;

  constructor(context: Pick<Context, 'now' | 'every'>, connection: BrokerConnection | undefined) {
    this.#context = context;
    this.#tickedAt = context.now();
    if (connection) context.every(PING_MS, () => this.#tick(connection));
  }

  get silentMs(): number {
    return this.#since(this.#provenAt);
  }

  get waitingMs(): number {
    return this.#since(this.#pending[0]);
  }

  #since(time: number | undefined): number {
    const now = this.#context.now();
    return time === undefined || now - this.#tickedAt > STALL_MS ? 0 : now - time;
  }

  #tick(connection: BrokerConnection): void {
    const now = this.#context.now();
    const stalled = now - this.#tickedAt > STALL_MS;
    this.#tickedAt = now;
    if (stalled && this.#provenAt !== undefined) this.#provenAt = now;
    if (stalled || !connection.connected) this.#pending = [];
    if (!connection.connected) return;
    if (this.waitingMs > LINK_DOWN_MS) {
      this.#pending = [];
      return connection.reconnect(`the link has been silent for ${LINK_DOWN_MS / 1000} s`);
    }
    this.#pending.push(now);
    connection.ping(() => this.#onAnswer(now));
  }

  #onAnswer(sentAt: number): void {
    if (!this.#pending.includes(sentAt)) return;
    this.#pending = this.#pending.filter((each) => each > sentAt);
    this.#provenAt = sentAt;
    const kept = (this.#roundTripsMs = [...this.#roundTripsMs, this.#context.now() - sentAt].slice(
      -ROUND_TRIPS_KEPT,
    ));
    this.roundTripMs = kept.reduce((sum, ms) => sum + ms) / kept.length;
    this.leastRoundTripMs = Math.min(...kept);
  }
}
