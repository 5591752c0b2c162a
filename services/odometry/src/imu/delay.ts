import type { WheelTrack } from './track.ts';

/** s. The wheels' own reports take a moment, so an IMU can also be ahead. */
const [STEP_S, LEAST_S, MOST_S] = [0.01, -0.06, 0.6];
const TRIALS = Array.from(
  { length: Math.round((MOST_S - LEAST_S) / STEP_S) + 1 },
  (_, n) => LEAST_S + n * STEP_S,
);
/** s. Shorter stretches would show only the wheels' counts. */
const STRETCH_S = 0.2;
/** rad by which the trials must differ on a stretch. Only a change of the turning rate tells one from another. */
const TELLING = 0.02;
/** How many such stretches are compared. A skid can pass for a delay in fewer. */
const [FEWEST, MOST] = [4, 10];
/** Another delay is taken once it fits this much better: a ratio, and rad². */
const [BETTER, MARGIN] = [0.3, 1e-3];
/** Steps of one trial are within the wheels' noise, so they rest on many stretches, with no gap counting for more. */
const FINE = { stretches: 12, memory: 0.995, worstGap: 0.015 };

/** The IMU turned by `turn` in the `seconds` up to `time` on the wheels' clock, if it has no delay. */
export interface Stretch {
  readonly time: number;
  readonly seconds: number;
  readonly turn: number;
}

/** Finds by how much an IMU is behind the wheels, by trying each delay on the turns that both have seen. */
export class Delay {
  #chosen = Math.round(-LEAST_S / STEP_S);
  #growing?: Stretch;
  /** It is tried one stretch later, when the wheels have passed it. */
  #complete?: Stretch;
  /** For each stretch, each trial's squared gap. */
  #costs: number[][] = [];
  #longCosts = TRIALS.map(() => 0);
  #stretches = 0;

  get seconds(): number {
    return TRIALS[this.#chosen] ?? 0;
  }

  /** For when the turns so far were misread. */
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
