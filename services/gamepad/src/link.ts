import { LINK_DOWN_MS, type Context, type LinkHealth } from '@swervebus/bus';
import type { PadStatus } from '@swervebus/messages';

/** With a longer round trip than this, the broker is behind a radio, whatever its address says. */
const SLOW_MS = 15;
/** Long enough to feel the rover stop, and look. */
const TELL_MS = 5000;

/** The link between the gamepad service and the broker, as it bears on driving. */
export class PadLink {
  readonly #context: Pick<Context, 'now' | 'config'>;
  readonly #health: LinkHealth;
  readonly #remoteAddress: boolean;
  #stalledAt = -Infinity;
  #downAt = -Infinity;

  constructor(context: Pick<Context, 'now' | 'config' | 'watchLink'>, remoteAddress: boolean) {
    this.#context = context;
    this.#health = context.watchLink();
    this.#remoteAddress = remoteAddress;
  }

  get isSlow(): boolean {
    return (this.#health.leastRoundTripMs ?? 0) > SLOW_MS;
  }

  get isRemote(): boolean {
    return this.#remoteAddress || this.isSlow;
  }

  get isDown(): boolean {
    return this.#health.silentMs > LINK_DOWN_MS;
  }

  /** What to tell the operator, if the link has lately been bad enough to stop the rover. */
  get problem(): string | undefined {
    const now = this.#context.now();
    if (this.isDown) return 'the link to the rover is down';
    if (now - this.#downAt < TELL_MS) return 'the link to the rover was down';
    return now - this.#stalledAt < TELL_MS ? 'the link to the rover has held commands up' : undefined;
  }

  get status(): PadStatus['link'] {
    if (!this.isRemote) return undefined;
    const { roundTripMs } = this.#health;
    return { round_trip_ms: roundTripMs && Math.round(roundTripMs), problem: this.problem };
  }

  /** Call it several times per command time-out. */
  step(): void {
    const now = this.#context.now();
    const { waitingMs, leastRoundTripMs = Infinity } = this.#health;
    if (this.isDown) this.#downAt = now;
    if (this.isRemote && waitingMs - leastRoundTripMs > this.#context.config.safety.command_timeout_ms)
      this.#stalledAt = now;
  }
}
