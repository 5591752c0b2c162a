import { expect, test } from 'vitest';
import { FEEDBACK_AGE_MS, SteeringLag } from './steering-lag.ts';

/** Commands `angleAt` every `periodMs` for 3 s to a wheel with a first-order lag, whose reports are a little old. */
function measure(angleAt: (ms: number) => number, lagMs: number, periodMs: number) {
  const lag = new SteeringLag();
  const angles = [angleAt(0)];
  let told = 0;
  for (let ms = 0; ms < 3000; ms++) {
    if (ms % periodMs === 0) lag.told('FL', (told = angleAt(ms)), ms);
    if (ms % 47 === 0) lag.heard('FL', angles[Math.max(0, ms - FEEDBACK_AGE_MS)]!, ms);
    angles.push(angles[ms]! + (told - angles[ms]!) / lagMs);
  }
  return lag.ms!;
}

const sweep = (ms: number) => -1.5 + ms / 1000;

test.each([
  [20, 20],
  [60, 20],
  [120, 20],
  [60, 50],
])('a lag of %s ms is measured within 4 ms, with a command every %s ms', (lagMs, periodMs) => {
  expect(Math.abs(measure(sweep, lagMs, periodMs) - lagMs)).toBeLessThan(4);
});

test('steps and a stuck wheel give no lead', () => {
  expect(measure((ms) => Math.floor(ms / 1000), 60, 20)).toBe(0);
  expect(measure(sweep, 1e9, 20)).toBe(0);
});
