import type { Context } from '@swervebus/bus';
import type { WebSocket } from 'ws';

const PING_MS = 25;

/**
 * Tells how long a client's frame may have waited, though frames carry no time.
 * TCP keeps order, so a frame that follows a pong was sent after that pong's ping arrived.
 */
export class Lag {
  readonly #socket: WebSocket;
  readonly #context: Pick<Context, 'now' | 'every'>;
  #watching = false;
  #answeredPingAt?: number;
  #leastRoundTrip = Infinity;

  constructor(socket: WebSocket, context: Pick<Context, 'now' | 'every'>) {
    this.#socket = socket;
    this.#context = context;
  }

  /** Starts the pings. They are needed only for a client that sends commands. */
  watch(): void {
    if (this.#watching) return;
    this.#watching = true;
    const ping = (): void => this.#socket.ping(String(this.#context.now()));
    this.#socket.on('pong', (data) => {
      const sentAt = Number.parseFloat(data.toString());
      if (!(sentAt <= this.#context.now())) return;
      this.#answeredPingAt = sentAt;
      this.#leastRoundTrip = Math.min(this.#leastRoundTrip, this.#context.now() - sentAt);
    });
    this.#context.every(PING_MS, ping);
    ping();
  }

  /** The delay above the link's best case. 0 for a client that has never answered a ping. */
  get ms(): number {
    if (this.#answeredPingAt === undefined) return 0;
    return this.#context.now() - this.#answeredPingAt - this.#leastRoundTrip - PING_MS;
  }
}
