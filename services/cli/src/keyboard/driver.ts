import type { Cancel, Context } from '@swervebus/bus';
import type { ros } from '@swervebus/messages';
import { MOVES, speedsAfter, twistAt, type Speeds } from './keys.ts';

const PERIOD_MS = 50;
/** Longer than the pause between two repeats of a held key. */
const REPEATING_MS = 200;
/** After a longer pause of this process, the keystrokes that come at once are old ones. */
const STALL_MS = 500;

/**
 * Turns keystrokes into a steady velocity. A terminal reports no key release, so a key counts as held while it repeats.
 * `holdMs` covers the wait for the first repeat.
 */
export class KeyDriver {
  speeds: Speeds;
  /** Undefined while it stands still, and publishes nothing. */
  twist?: ros.Twist;
  readonly #timers: Pick<Context, 'now' | 'after' | 'every'>;
  readonly #holdMs: number;
  readonly #send: (twist: ros.Twist) => void;
  #last?: { key: string; at: number };
  #cancels: Cancel[] = [];
  #awakeAt: number;
  #deafUntil = -Infinity;

  constructor(
    timers: Pick<Context, 'now' | 'after' | 'every'>,
    speeds: Speeds,
    holdMs: number,
    send: (twist: ros.Twist) => void,
  ) {
    this.speeds = speeds;
    this.#timers = timers;
    this.#holdMs = holdMs;
    this.#send = send;
    this.#awakeAt = timers.now();
    timers.every(PERIOD_MS, () => this.#hasJustStalled());
  }

  press(key: string): void {
    const direction = MOVES.get(key);
    this.speeds = speedsAfter(key, this.speeds);
    if (!direction || this.#hasJustStalled()) return this.stop();

    const now = this.#timers.now();
    const repeating = key === this.#last?.key && now - this.#last.at < REPEATING_MS;
    const until = now + (repeating ? Math.min(REPEATING_MS, this.#holdMs) : this.#holdMs);
    const twist = twistAt(direction, this.speeds);
    this.#last = { key, at: now };
    this.#cancelTimers();
    this.#cancels = [
      this.#timers.after(until - now, () => this.stop()),
      // Check the deadline here too: after a stall this timer fires first, even though the key press has expired.
      this.#timers.every(PERIOD_MS, () => (this.#timers.now() < until ? this.#send(twist) : this.stop())),
    ];
    this.#send((this.twist = twist));
  }

  /** Sends one zero, if it was moving. */
  stop(): void {
    if (!this.twist) return;
    this.#cancelTimers();
    this.twist = this.#last = undefined;
    this.#send(twistAt([0, 0, 0, 0], this.speeds));
  }

  #hasJustStalled(): boolean {
    const now = this.#timers.now();
    if (now - this.#awakeAt > STALL_MS) this.#deafUntil = now + REPEATING_MS;
    this.#awakeAt = now;
    return now < this.#deafUntil;
  }

  #cancelTimers(): void {
    for (const cancel of this.#cancels) cancel();
  }
}
