import type { Command } from '@swervebus/vesc';
import type { Bounds } from './bounds.ts';
import { CreepDetector } from './creep.ts';
import { DutyHold } from './duty-hold.ts';
import { Handbrake, notchAt } from './handbrake.ts';
import type { Sample } from './tachometer.ts';

/** The fastest creep that each kind of hold takes on. A faster wheel is left to the brake. */
const CATCH_ERPM = { duty: 1200, handbrake: 800 };
/** A slipping handbrake does not brake at all, so each slip in a row doubles the wait before the next try. */
const [FIRST_RETRY_S, LONGEST_RETRY_S] = [0.1, 30];
/** For this long after a wheel last crept, the handbrake still engages at its next notch (see handbrake.ts). */
const READY_S = 1;

/**
 * `handbrake` is for the e-stop and other stops that refuse commands, since a handbrake frame can never keep a wheel
 * turning.
 */
export type Means = 'duty' | 'handbrake';

/** Keeps a stopped wheel where it is. It does nothing until the wheel creeps under its brake. */
export class HillHold {
  readonly #bounds: Bounds;
  #means: Means = 'duty';
  #detector = new CreepDetector(0);
  #grip?: DutyHold | Handbrake;
  #loadAmps = 0;
  #readyS = 0;
  #retry = { inS: 0, nextS: FIRST_RETRY_S };
  /** −1 if the VESC inverts its motor's direction, else 1. Learnt from the first handbrake, and kept. */
  #direction?: number;

  constructor(bounds: Bounds) {
    this.#bounds = bounds;
  }

  /** What to send in place of the brake, if anything. */
  get order(): Omit<Command, 'id'> | undefined {
    const grip = this.#grip;
    if (grip instanceof Handbrake) return { name: 'SET_CURRENT_HANDBRAKE', value: grip.current };
    return grip && { name: 'SET_DUTY', value: grip.duty };
  }

  use(means: Means): void {
    if (means === this.#means) return;
    this.#means = means;
    if (!this.#grip) return;
    this.#letGo();
    this.#readyS = READY_S;
  }

  /** Prepares for a new stop. `erpm` is the wheel's speed before the stop, or 0. */
  reset(erpm: number): void {
    this.#letGo();
    this.#detector = new CreepDetector(erpm);
    this.#loadAmps = 0;
    this.#retry = { inS: 0, nextS: FIRST_RETRY_S };
  }

  update(sample: Sample): void {
    const grip = this.#grip;
    if (!(grip instanceof Handbrake)) {
      const amps = Math.abs(sample.amps);
      // Keep the peak current: this wheel's load falls once other wheels hold, but it must be ready for its full share.
      this.#loadAmps = Math.max(amps, this.#readyS > 0 ? this.#loadAmps : 0);
    }
    if (!grip) return this.#watch(sample);
    grip.update(sample);
    if (grip instanceof Handbrake && this.#direction === undefined) {
      this.#direction = grip.direction;
      // The VESC is inverted, so the handbrake engaged outside its notch. Try again at the next notch.
      if (this.#direction === -1) this.#grip = undefined;
    }
    if (grip instanceof Handbrake && grip.slips) {
      const { nextS } = this.#retry;
      this.#retry = { inS: nextS, nextS: Math.min(2 * nextS, LONGEST_RETRY_S) };
      this.#letGo();
    } else if (!grip.isNeeded) this.reset(0);
  }

  #watch(sample: Sample): void {
    this.#retry.inS -= sample.seconds;
    this.#readyS -= sample.seconds;
    const erpm = this.#detector.update(sample);
    const creeps = erpm !== undefined && Math.abs(erpm) <= CATCH_ERPM[this.#means];
    if (this.#means === 'duty') {
      if (creeps) this.#grip = new DutyHold(this.#bounds, erpm);
      return;
    }
    if (erpm !== undefined) this.#readyS = creeps ? READY_S : 0;
    const sign = notchAt(sample.count, this.#direction ?? 1);
    if (sign && this.#readyS > 0 && this.#retry.inS <= 0 && Math.abs(sample.erpm) <= CATCH_ERPM.handbrake)
      this.#grip = new Handbrake(this.#bounds.maxAmps, this.#loadAmps, sign, sample.count);
  }

  #letGo(): void {
    this.#grip = undefined;
    this.#readyS = 0;
    this.#detector = new CreepDetector(0);
  }
}
