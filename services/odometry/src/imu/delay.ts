import type { WheelTrack } from './track.ts';

/** The step and range of the delays to try, in s. A delay can be negative, since wheel reports are delayed too. */
const [STEP_S, LEAST_S, MOST_S] = [0.01, -0.06, 0.6];
const TRIALS = Array.from(
  { length: Math.round((MOST_S - LEAST_S) / STEP_S) + 1 },
  (_, n) => LEAST_S + n * STEP_S,
);
/** The length of one compared stretch, in s. A shorter stretch would show only the wheels' quantisation noise. */
const STRETCH_S = 0.2;
/** A stretch is used only if the trial delays differ on it by this many rad, which takes a changing yaw rate. */
const TELLING = 0.02;
/** How many usable stretches are compared. With fewer than `FEWEST`, a skid can look like a delay. */
const [FEWEST, MOST] = [4, 10];
/** Another delay is chosen once its cost is under `BETTER` × (the current cost − `MARGIN`). Costs are in rad². */
const [BETTER, MARGIN] = [0.3, 1e-3];
/**
 * Fine tuning by one `STEP_S`. So small a change is within the wheels' noise, so it needs many stretches. Each
 * stretch's error is capped at `worstGap` rad.
 */
const FINE = { stretches: 12, memory: 0.995, worstGap: 0.015 };

/** The IMU turned by `turn` in the `seconds` up to `time` on the wheels' clock, if it has no delay. */
export interface Stretch {
  readonly time: number;
  readonly seconds: number;
  readonly turn: number;
}

/** Estimates how far the IMU lags the wheels, by trying each candidate delay on turns that both have measured. */
export class Delay {
  #chosen = Math.round(-LEAST_S / STEP_S);
  #growing?: Stretch;
  /** A finished stretch is evaluated one stretch later, when the wheel data covers it. */
  #complete?: Stretch;
  /** The squared error of each trial delay, for each stretch. */
  #costs: number[][] = [];
  #longCosts = TRIALS.map(() => 0);
  #stretches = 0;

  get seconds(): number {
    return TRIALS[this.#chosen] ?? 0;
  }

  /** Call this when the turns so far prove to have been misread. */
  forgetTurns(): void {
    this.#costs = [];
    this.#growing = this.#complete = undefined;
  }

  hear({ time, seconds, turn }: Stretch, track: WheelTrack): void {
    const before = this.#growing ?? { seconds: 0, turn: 0 };
    this.#growing = { time, seconds: before.seconds + seconds, turn: before.turn + turn };
    if (this.#growing.seconds < STRETCH_S - 1e-6) return;
    if (this.#complete) this.#try(this.#complete, track);
    [this.#complete, this.#growing] = [this.#growing, undefined];
  }

  #try({ time, seconds, turn }: Stretch, track: WheelTrack): void {
    const earliest = time - seconds - MOST_S;
    if (!track.reachesBackTo(earliest) || track.between(earliest, time).rolled === 0) return;
    const gaps = TRIALS.map((delay) => turn - track.between(time - delay - seconds, time - delay).turn);
    if (Math.max(...gaps) - Math.min(...gaps) < TELLING) return;
    this.#costs = [...this.#costs, gaps.map((gap) => gap * gap)].slice(-MOST);
    this.#longCosts = gaps.map(
      (gap, trial) =>
        (this.#longCosts[trial] ?? 0) * FINE.memory + Math.min(Math.abs(gap), FINE.worstGap) ** 2,
    );
    if (++this.#stretches >= FINE.stretches) this.#step();
    if (this.#costs.length >= FEWEST) this.#leap();
  }

  #step(): void {
    const cost = (trial: number): number => this.#longCosts[trial] ?? Infinity;
    this.#chosen =
      [this.#chosen - 1, this.#chosen + 1].find((trial) => cost(trial) < 0.9 * cost(this.#chosen)) ??
      this.#chosen;
  }

  #leap(): void {
    const totals = TRIALS.map((_, trial) => this.#costs.reduce((sum, costs) => sum + (costs[trial] ?? 0), 0));
    const least = Math.min(...totals);
    if (least >= BETTER * ((totals[this.#chosen] ?? 0) - MARGIN)) return;
    this.#chosen = totals.indexOf(least);
    [this.#longCosts, this.#stretches] = [TRIALS.map(() => 0), 0];
  }
}
