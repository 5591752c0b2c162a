import {
  addTwists,
  findOutlier,
  fitTwist,
  scaleTwist,
  STILL,
  sumStates,
  type Twist,
} from '@swervebus/kinematics';
import type { Corner } from '@swervebus/messages';
import type { WheelReading } from './joints.ts';

/** Slip is judged over this window. In a single round, one count or one late frame would be a large error. */
const WINDOW_S = 0.5;
const MAX_ROUNDS = 200;
/** m that a module may be off in one window at any speed: a few counts. */
const FLOOR_M = 0.012;
/** A slipping module is used again once its error falls to this fraction of the threshold that excluded it. */
const HYSTERESIS = 0.5;
/** The fraction of a correction that is applied in each round, so that the pose does not jump. */
const PAYBACK = 0.2;
const MODULES = 4;

interface Entry {
  readonly seconds: number;
  readonly displacements: readonly WheelReading[];
  /** The displacement that was counted for this round. */
  counted: Twist;
}

/**
 * Fits the body's displacement, leaving out a module that slips. Slip takes a moment to detect, so the rounds in the
 * window are then fitted again, and the difference is applied gradually.
 */
export class SlipFilter {
  readonly #ratio: number;
  #window: Entry[] = [];
  #owed = STILL;
  #slipping?: Corner;

  constructor(ratio: number) {
    this.#ratio = ratio;
  }

  get slipping(): Corner | undefined {
    return this.#slipping;
  }

  reset(): void {
    this.#window = [];
    this.#owed = STILL;
    this.#slipping = undefined;
  }

  trusted(readings: readonly WheelReading[]): WheelReading[] {
    return readings.filter(({ corner }) => corner !== this.#slipping);
  }

  displacement(displacements: readonly WheelReading[], seconds: number): Twist {
    if (displacements.length < MODULES) {
      this.#window = [];
      this.#slipping = undefined;
    } else this.#judge(displacements, seconds);
    const counted = fitTwist(this.trusted(displacements));
    if (displacements.length === MODULES) this.#window.push({ seconds, displacements, counted });
    const payment = scaleTwist(this.#owed, PAYBACK);
    this.#owed =
      Math.hypot(payment.vx, payment.vy, payment.wz) < 1e-7 ? STILL : scaleTwist(this.#owed, 1 - PAYBACK);
    return addTwists(counted, payment);
  }

  #judge(newest: readonly WheelReading[], seconds: number): void {
    let age = seconds;
    const tooOld = this.#window.findLastIndex((entry) => (age += entry.seconds) > WINDOW_S);
    this.#window = this.#window.slice(tooOld + 1).slice(-MAX_ROUNDS);

    const totals = newest.map((reading, index) => {
      const earlier = this.#window.flatMap(({ displacements }) => displacements[index] ?? []);
      return { ...reading, ...sumStates([...earlier, reading]) };
    });
    const rolled = totals.reduce((sum, { speed }) => sum + speed, 0) / totals.length;
    const tolerance = FLOOR_M + this.#ratio * rolled;
    const kept =
      this.#slipping !== undefined && findOutlier(totals, tolerance * HYSTERESIS)?.corner === this.#slipping;
    if (kept) return;
    this.#slipping = findOutlier(totals, tolerance)?.corner;
    if (this.#slipping === undefined) return;
    for (const entry of this.#window) {
      const better = fitTwist(this.trusted(entry.displacements));
      this.#owed = addTwists(this.#owed, addTwists(better, scaleTwist(entry.counted, -1)));
      entry.counted = better;
    }
  }
}
