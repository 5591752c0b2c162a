import type { Corner } from '@swervebus/messages';

/** Commands are averaged over this long, which smooths away their steps at 20 Hz and at 50 Hz. */
const SPAN_MS = 100;
const SPANS = 3;
/** rad/s. A slower sweep is lost in backlash, and a faster one may be at the motor's limit. */
const [SLOWEST, FASTEST] = [0.2, 3];
/** The fraction by which a sweep's rate may change from one span to the next. */
const EVENNESS = 0.3;
/** A wheel that is further behind is stuck or badly zeroed. */
const LONGEST_MS = 250;
/** How many readings give a first figure, and how many are remembered. */
const [FEWEST, MEMORY] = [8, 400];
/** How old an angle on `prev_pid` is, on average: half a period of the VESCs' status at 50 Hz. */
export const FEEDBACK_AGE_MS = 10;

interface Command {
  readonly at: number;
  readonly angle: number;
}

/** Measures how long the steering lags its commands, whenever the commanded angle sweeps at an even rate. */
export class SteeringLag {
  readonly #commands = new Map<Corner, Command[]>();
  #readings = 0;
  #meanMs = 0;
  #hasFeedback = false;

  /** Undefined with no feedback, and 0 until the steering has swept for long enough. */
  get ms(): number | undefined {
    if (!this.#hasFeedback) return undefined;
    return this.#readings < FEWEST ? 0 : Math.max(0, this.#meanMs - FEEDBACK_AGE_MS);
  }

  told(corner: Corner, angle: number, now: number): void {
    const commands = this.#commands.get(corner) ?? [];
    commands.push({ at: now, angle });
    while ((commands[1]?.at ?? now) < now - SPANS * SPAN_MS) commands.shift();
    this.#commands.set(corner, commands);
  }

  /** `angle` is where the wheel points now, in rad. */
  heard(corner: Corner, angle: number, now: number): void {
    this.#hasFeedback = true;
    const commands = this.#commands.get(corner) ?? [];
    if ((commands[0]?.at ?? now) > now - SPANS * SPAN_MS) return;
    const mean = (spansAgo: number): number => meanAngle(commands, now - spansAgo * SPAN_MS);
    const [newest, middle, oldest] = [mean(0), mean(1), mean(2)];
    const sweep = newest - middle;
    const rate = (Math.abs(sweep) * 1000) / SPAN_MS;
    if (rate < SLOWEST || rate > FASTEST || Math.abs((middle - oldest) / sweep - 1) > EVENNESS) return;
    // The newest mean is what was commanded half a span ago.
    const lagMs = SPAN_MS * (0.5 + (newest - angle) / sweep);
    if (Math.abs(lagMs) > LONGEST_MS) return;
    this.#meanMs += (lagMs - this.#meanMs) / Math.min(++this.#readings, MEMORY);
  }
}

/** The mean commanded angle over the span that ends at `end`. Each command holds until the next. */
function meanAngle(commands: readonly Command[], end: number): number {
  const sum = commands.reduce((total, { at, angle }, index) => {
    const heldMs = Math.min(commands[index + 1]?.at ?? end, end) - Math.max(at, end - SPAN_MS);
    return total + angle * Math.max(heldMs, 0);
  }, 0);
  return sum / SPAN_MS;
}
