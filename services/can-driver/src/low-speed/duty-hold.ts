import { dutyLimit, isRecheckDue, type Bounds } from './bounds.ts';
import type { Sample } from './tachometer.ts';

/** The fraction of the estimated duty that a hold starts with. More would send a fast motor uphill. */
const FIRST_TRY = 0.5;
/** A faster creep means that the brake hit its current limit, so the speed says nothing about the duty needed. */
const TELLING_ERPM = 500;
/** Each count that the wheel rolls downhill raises the duty by this fraction. Each count back uphill lowers it. */
const STEP = 0.25;
/** A larger step is used until the wheel first stops, meaning that its count is unchanged for `stillS`. */
const CATCHING = { step: 0.5, stillS: 0.12 };
/** A wheel that regains more counts in a row has lost its load, and each further count halves the duty. */
const FREED_COUNTS = 3;
/** Under this duty there is nothing to hold. */
const LEAST_DUTY = 0.0005;
/**
 * Friction alone can explain a current under `amps`. After `seconds` still at such a current, the hold eases off to
 * test whether it is needed.
 */
const DOUBT = { amps: 3, seconds: 1 };
const RECHECK_S = 60;
const EASING_PER_S = 1.5;

/**
 * Keeps a wheel from rolling, with a duty that only ever opposes the direction in which it rolled. Each step is a
 * fraction of the present duty, so this suits any motor.
 */
export class DutyHold {
  readonly #bounds: Bounds;
  /** The sign of the duty. */
  readonly #uphill: number;
  #effort: number;
  #regained = 0;
  #step = CATCHING.step;
  #heldS = 0;
  #stillS = 0;
  /** The effort at which the wheel last rolled as the hold eased off. */
  #needed = Infinity;
  #beforeEasing?: number;

  constructor(bounds: Bounds, creepErpm: number) {
    this.#bounds = bounds;
    this.#uphill = -Math.sign(creepErpm);
    const guess = (FIRST_TRY * Math.min(Math.abs(creepErpm), TELLING_ERPM)) / bounds.freeErpm;
    this.#effort = Math.min(Math.max(guess, 4 * LEAST_DUTY), bounds.maxDuty);
  }

  get duty(): number {
    return this.#uphill * this.#effort;
  }

  get isNeeded(): boolean {
    return this.#effort >= LEAST_DUTY;
  }

  update(sample: Sample): void {
    const limit = dutyLimit(this.#bounds, this.#effort, sample);
    const lost = -this.#uphill * sample.counts;
    this.#stillS = lost === 0 ? this.#stillS + sample.seconds : 0;
    this.#heldS += sample.seconds;
    if (lost < 0 || this.#stillS >= CATCHING.stillS) this.#step = STEP;
    if (lost === 0) this.#ease(sample);
    else this.#answer(lost, 1 + this.#step * sample.promptness);
    this.#effort = Math.min(this.#effort, limit);
  }

  #answer(lost: number, factor: number): void {
    const beforeEasing = this.#beforeEasing;
    this.#beforeEasing = undefined;
    this.#regained = lost < 0 ? this.#regained - lost : 0;
    if (lost > 0 && beforeEasing !== undefined) [this.#needed, this.#effort] = [this.#effort, beforeEasing];
    this.#effort *= (this.#regained > FREED_COUNTS ? 2 : factor) ** lost;
  }

  #ease(sample: Sample): void {
    const isInDoubt =
      this.#stillS >= DOUBT.seconds && Math.abs(sample.amps) < DOUBT.amps && this.#effort < this.#needed;
    if (isInDoubt || isRecheckDue(sample, this.#heldS, RECHECK_S)) this.#beforeEasing ??= this.#effort;
    if (this.#beforeEasing !== undefined) this.#effort *= Math.exp(-EASING_PER_S * sample.seconds);
  }
}
