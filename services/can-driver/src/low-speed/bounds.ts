import type { Sample } from './tachometer.ts';

/** What a loop may do with its motor. */
export interface Bounds {
  /** A guess at the speed at full duty. The true one may be from 0.7 to 4 times this. */
  readonly freeErpm: number;
  readonly maxDuty: number;
  readonly maxAmps: number;
}

export const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

/**
 * The duty limit for the next frame. Near rest, current is proportional to duty, so the last sample shows which duty
 * would draw `maxAmps`. The limit never falls below zero duty, which is a brake.
 */
export function dutyLimit({ maxDuty, maxAmps }: Bounds, duty: number, { amps }: Sample): number {
  if (amps < maxAmps / 2) return maxDuty;
  // The square root corrects only half way, because the sample may be from before the last change.
  return Math.min(maxDuty, Math.abs(duty) * Math.sqrt(maxAmps / amps));
}

/**
 * Whether to let go now, which is the only way to see if a hold still has a load. The time comes from the clock, so
 * that all wheels let go together. A wheel that let go alone would only pass its load to the others.
 */
export function isRecheckDue({ at, seconds }: Sample, heldS: number, everyS: number): boolean {
  return heldS >= everyS && (at / 1000) % everyS < seconds;
}
