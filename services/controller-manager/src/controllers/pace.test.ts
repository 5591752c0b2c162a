import { expect, it } from 'vitest';
import { pace } from './pace.ts';

/** Passes in 10 s of updates whose periods swing by a fifth. */
function passes(rateHz: number, updateHz: number) {
  const isDue = pace(rateHz);
  const periods = Array.from({ length: 10 * updateHz }, (_, index) => (index % 2 ? 0.8 : 1.2) / updateHz);
  return periods.filter(isDue).length;
}

it.each([
  [50, 50, 500],
  [100, 50, 500],
  [50, 1000, 500],
  [30, 100, 300],
])('passes at %d Hz of %d Hz', (rateHz, updateHz, expected) => {
  expect(Math.abs(passes(rateHz, updateHz) - expected)).toBeLessThanOrEqual(1);
});

it('never passes at 0 Hz', () => {
  expect(passes(0, 100)).toBe(0);
});
