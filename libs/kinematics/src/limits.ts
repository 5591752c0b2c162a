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

/** The twist that lies `share` of the way from one to another. */
export function mixTwists(from: Twist, to: Twist, share: number): Twist {
  const mix = (a: number, b: number): number => a + (b - a) * share;
  return { vx: mix(from.vx, to.vx), vy: mix(from.vy, to.vy), wz: mix(from.wz, to.wz) };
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
  return needed <= maxChange ? wanted : mixTwists(previous, wanted, maxChange / needed);
}
