// This file imports nothing, since the dashboard's page uses it too.

/** A link that has answered nothing for this long is down. */
export const LINK_DOWN_MS = 1000;
/** How long a new connection gets for its first answer, since its round trip is not known. */
const FIRST_ANSWER_MS = 5000;
const PING_MS = 100;
/** A tick that is this late shows that the process was stalled, which says nothing about the link. */
const STALL_MS = 300;
const ROUND_TRIPS_KEPT = 30;

/** The connection to a real broker. */
export interface BrokerConnection {
  readonly connected: boolean;
  /** Makes a round trip to the broker. `onAnswer` is not called if the connection ends first. */
  ping(onAnswer: () => void): void;
  /** Drops the connection with whatever is still in it, and makes a new one. */
  reconnect(reason?: string): void;
}

interface Timers {
  now(): number;
  every(periodMs: number, run: () => void): unknown;
}

export interface LinkHealth {
  /** The mean of the last few dozen round trips to the broker. Undefined until one has been made. */
  readonly roundTripMs: number | undefined;
  /** The quickest of the last few dozen round trips. Unlike the mean, it does not rise when the computer is busy. */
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
  readonly #context: Timers;
  /** When each unanswered ping on this connection was sent, oldest first. */
  #pending: number[] = [];
  #roundTripsMs: number[] = [];
  /** How long a ping may wait before the connection is replaced. A link that is slow but answers is kept. */
  #timeoutMs = FIRST_ANSWER_MS;
  #lastAnsweredPingAt?: number;
  #tickedAt: number;

  constructor(context: Timers, connection: BrokerConnection | undefined) {
    this.#context = context;
    this.#tickedAt = context.now();
    if (connection) context.every(PING_MS, () => this.#tick(connection));
  }

  get silentMs(): number {
    return this.#since(this.#lastAnsweredPingAt);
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
    if (stalled && this.#lastAnsweredPingAt !== undefined) this.#lastAnsweredPingAt = now;
    if (stalled) this.#pending = [];
    if (connection.connected && this.waitingMs <= this.#timeoutMs) {
      this.#pending.push(now);
      return connection.ping(() => this.#onAnswer(now));
    }
    this.#pending = [];
    this.#timeoutMs = FIRST_ANSWER_MS;
    if (connection.connected) connection.reconnect('the link has gone silent');
  }

  #onAnswer(sentAt: number): void {
    if (!this.#pending.includes(sentAt)) return;
    this.#pending = this.#pending.filter((each) => each > sentAt);
    this.#lastAnsweredPingAt = sentAt;
    const roundTripMs = this.#context.now() - sentAt;
    const kept = [...this.#roundTripsMs, roundTripMs].slice(-ROUND_TRIPS_KEPT);
    this.#roundTripsMs = kept;
    this.roundTripMs = kept.reduce((sum, ms) => sum + ms) / kept.length;
    this.leastRoundTripMs = Math.min(...kept);
    this.#timeoutMs = LINK_DOWN_MS + roundTripMs;
  }
}
