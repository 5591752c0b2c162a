import { clamp } from '@swervebus/kinematics';

/** All limits are magnitudes, so none is negative. Infinity means no limit. */
export interface SpeedLimits {
  readonly forward: DirectionLimits;
  readonly reverse: DirectionLimits;
  /** How fast the acceleration may rise, and fall. */
  readonly jerkUp: number;
  readonly jerkDown: number;
}

export interface DirectionLimits {
  readonly speed: number;
  readonly acceleration: number;
  readonly deceleration: number;
}

/** Limits one axis of a base's velocity. It works from its own last output, never from the last request. */
export class SpeedLimiter {
  readonly #limits: SpeedLimits;
  #speed = 0;
  #acceleration = 0;

  constructor(limits: SpeedLimits) {
    this.#limits = limits;
  }

  reset(): void {
    this.#speed = 0;
    this.#acceleration = 0;
  }

  /** Call this if only `share` of the last output reached the wheels, so that the ramp continues from there. */
  scale(share: number): void {
    this.#speed *= share;
    this.#acceleration *= share;
  }

  /** Clamps a speed to the velocity limits. */
  bound(speed: number): number {
    return clamp(speed, -this.#limits.reverse.speed, this.#limits.forward.speed);
  }

  next(wanted: number, period: number): number {
    const { jerkUp, jerkDown } = this.#limits;
    const target = this.bound(wanted);
    const gap = target - this.#speed;
    const easing = easedAcceleration(Math.abs(gap), gap > 0 ? jerkDown : jerkUp, period);
    const needed = Math.sign(gap) * Math.min(this.#allowedChange(gap, period) / period, easing);
    const acceleration = clamp(
      needed,
      this.#acceleration - jerkDown * period,
      this.#acceleration + jerkUp * period,
    );
    const arrives = gap === 0 || (acceleration * period) / gap >= 1 - 1e-12;
    const speed = arrives ? target : this.bound(this.#speed + acceleration * period);
    this.#acceleration = (speed - this.#speed) / period;
    this.#speed = speed;
    return speed;
  }

  /** A step through zero brakes first, and speeds up for what is left of the period. */
  #allowedChange(gap: number, period: number): number {
    const { forward, reverse } = this.#limits;
    const [ahead, behind] = gap > 0 ? [forward, reverse] : [reverse, forward];
    const toShed = gap * this.#speed < 0 ? Math.abs(this.#speed) : 0;
    const braking = toShed / behind.deceleration;
    const change =
      braking >= period ? behind.deceleration * period : toShed + ahead.acceleration * (period - braking);
    return Math.min(change, Math.abs(gap));
  }
}

/** The largest acceleration that `jerk` can take back to zero, step by step, before the gap has closed. */
function easedAcceleration(gap: number, jerk: number, period: number): number {
  if (jerk === Infinity) return Infinity;
  const step = jerk * period;
  const steps = Math.floor((Math.sqrt(1 + (8 * gap) / (step * period)) - 1) / 2);
  return gap / (period * (steps + 1)) + (step * steps) / 2;
}
