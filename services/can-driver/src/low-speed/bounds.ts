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
 * The most duty that the next frame may have. Near rest the current goes with the duty, so the last sample shows
 * which duty would draw the cap. It never asks for less than zero, which is a brake.
 */
export function dutyLimit({ maxDuty, maxAmps }: Bounds, duty: number, { amps }: Sample): number {
  if (amps < maxAmps / 2) return maxDuty;
  // Only half way there, because the sample may be from before the last change.
  return Math.min(maxDuty, Math.abs(duty) * Math.sqrt(maxAmps / amps));
}

/**
 * Only letting go shows whether a hold still has a load. It goes by the clock, so that all wheels let go together:
 * one that did so alone would pass its load to the others.
 */
export function isRecheckDue({ at, seconds }: Sample, heldS: number, everyS: number): boolean {
  return heldS >= everyS && (at / 1000) % everyS < seconds;
}
