import { clamp } from '@swervebus/kinematics';
import type { JointLimits } from '../part.ts';

export interface JointNow {
  /** Measured; NaN if it is not known. */
  readonly position: number;
  /** What this interface was last given, after limits; NaN if nothing. */
  readonly previous: number;
  /** s. */
  readonly period: number;
}

/** The nearest command that keeps a joint within its limits. NaN stays NaN. */
export function limitCommand(kind: string, value: number, limits: JointLimits, now: JointNow): number {
  const { lower, upper, velocity, effort } = limits;
  const { position, previous, period } = now;
  const known = !Number.isNaN(position);
  switch (kind) {
    case 'position': {
      const target = clamp(value, lower, upper);
      const from = Number.isNaN(previous) ? position : previous;
      return Number.isNaN(from) ? target : clamp(target, from - velocity * period, from + velocity * period);
    }
    case 'velocity': {
      const speed = clamp(value, -velocity, velocity);
      if (!known) return speed;
      // A joint that is past a limit may be commanded back, but the limiter never moves it by itself.
      return clamp(speed, Math.min(0, (lower - position) / period), Math.max(0, (upper - position) / period));
    }
    case 'effort':
      return clamp(value, position <= lower ? 0 : -effort, position >= upper ? 0 : effort);
    default:
      return value;
  }
}

/** Which limit made `limitCommand` change this command. */
export function limitThatBit(kind: string, value: number, limits: JointLimits): keyof JointLimits {
  if (kind === 'position') {
    if (value < limits.lower) return 'lower';
    return value > limits.upper ? 'upper' : 'velocity';
  }
  const rate = kind === 'effort' ? 'effort' : 'velocity';
  if (Math.abs(value) > limits[rate]) return rate;
  return value < 0 ? 'lower' : 'upper';
}
