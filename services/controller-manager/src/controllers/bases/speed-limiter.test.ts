import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SpeedLimiter, type DirectionLimits, type SpeedLimits } from './speed-limiter.ts';

const PERIOD = 0.01;
const free = { speed: Infinity, acceleration: Infinity, deceleration: Infinity };

function limiter(both: Partial<DirectionLimits>, more: Partial<SpeedLimits> = {}) {
  const direction = { ...free, ...both };
  return new SpeedLimiter({
    forward: direction,
    reverse: direction,
    jerkUp: Infinity,
    jerkDown: Infinity,
    ...more,
  });
}
const run = (axis: SpeedLimiter, wanted: number, seconds: number) =>
  Array.from({ length: Math.round(seconds / PERIOD) }, () => axis.next(wanted, PERIOD));

it('passes any speed through when it has no limits', () => {
  const axis = limiter({});
  expect([3, -0.7, 0, 0.1].map((speed) => axis.next(speed, PERIOD))).toEqual([3, -0.7, 0, 0.1]);
});

it('takes 10 s to reach 1 m/s at 0.1 m/s²', () => {
  const speeds = run(limiter({ acceleration: 0.1 }), 1, 10.01);
  expect([speeds[1], speeds[499], speeds.at(-1)]).toEqual([
    expect.closeTo(0.002, 9),
    expect.closeTo(0.5, 9),
    1,
  ]);
});

it('brakes and then reverses, each at its own rate', () => {
  const axis = limiter({ deceleration: 4 }, { reverse: { speed: 0.6, acceleration: 1, deceleration: 2 } });
  run(axis, 1, PERIOD);
  const speeds = run(axis, -1, 2);
  expect([speeds[24], speeds[74], speeds.at(-1)]).toEqual([
    expect.closeTo(0, 9),
    expect.closeTo(-0.5, 9),
    -0.6,
  ]);
  expect(run(axis, 0, 0.1).at(-1)).toBeCloseTo(-0.4, 9);
});

it('keeps to a jerk limit, and arrives without overshoot', () => {
  const within = (min: number, max: number) => fc.double({ min, max, noNaN: true });
  const property = fc.property(within(0.05, 2), within(0.5, 20), within(0.5, 5), (wanted, jerk, most) => {
    const axis = limiter({ acceleration: most, deceleration: most }, { jerkUp: jerk, jerkDown: jerk });
    const speeds = [0, 0, ...run(axis, wanted, 6), ...run(axis, 0, 6)];
    const slope = (values: number[]) =>
      values.slice(1).map((value, index) => (value - values[index]!) / PERIOD);
    expect(Math.max(...speeds)).toBe(wanted);
    expect(Math.min(...speeds)).toBe(0);
    expect(speeds.at(-1)).toBe(0);
    expect(Math.max(...slope(speeds).map(Math.abs))).toBeLessThan(most + 1e-6);
    expect(Math.max(...slope(slope(speeds)).map(Math.abs))).toBeLessThan(jerk + 1e-6);
  });
  fc.assert(property, { seed: 4 });
});
