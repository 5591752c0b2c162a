import type { Point, Twist } from './pose.ts';
import { topSpeed } from './swerve.ts';

export function clamp(value: number, min: number, max: number): number {
  return Math.min(max, Math.max(min, value));
}

/** Moves toward `wanted` by at most `maxRate` a second. `previous` is the last result, not the last request. */
export function limitRate(previous: number, wanted: number, maxRate: number, seconds: number): number {
  const step = maxRate * seconds;
  return Math.abs(wanted - previous) > step ? previous + Math.sign(wanted - previous) * step : wanted;
}

/**
 * Moves a twist toward `wanted` so that no wheel's velocity changes by more than `maxChange` m/s. Every twist on the
 * way is one rigid motion, which limiting each wheel by itself would not give.
 */
export function limitTwist(
  previous: Twist,
  wanted: Twist,
  positions: readonly Point[],
  maxChange: number,
): Twist {
  const gap = { vx: wanted.vx - previous.vx, vy: wanted.vy - previous.vy, wz: wanted.wz - previous.wz };
  const needed = topSpeed(gap, positions);
  if (needed <= maxChange) return wanted;
  const share = maxChange / needed;
  return {
    vx: previous.vx + gap.vx * share,
    vy: previous.vy + gap.vy * share,
    wz: previous.wz + gap.wz * share,
  };
}
