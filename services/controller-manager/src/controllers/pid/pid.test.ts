import { expect, it } from 'vitest';
import { Pid, PidGains } from './pid.ts';

const pidOf = (gains: object) => new Pid(PidGains.parse(gains));
const off = (error: number, limit = Infinity) => ({ error, errorRate: 0, limit });

it('adds its terms and the feed-forward', () => {
  const input = { error: 1, errorRate: 2, feedForward: 104, limit: Infinity };
  expect(pidOf({ p: 2, i: 10, d: 3 }).next(input, 0.1)).toBe(2 + 1 + 6 + 104);
});

it('keeps the integral within i_clamp', () => {
  expect(pidOf({ i: 1, i_clamp: 0.25, u_clamp_max: Infinity }).next(off(-1), 60)).toBe(-0.25);
});

it('does not integrate an error within the deadband', () => {
  expect(pidOf({ i: 1, error_deadband: 0.1 }).next(off(0.09), 60)).toBe(0);
});

// Back-calculation settles where i·error = excess / Tt, with Tt = p / i: there the integral is the limit.
it.each([
  [undefined, 0],
  ['back_calculation', 2],
  ['none', 100],
])('against a blocked joint, the strategy %s leaves an integral of %d', (antiwindup_strategy, integral) => {
  const pid = pidOf({ p: 10, i: 1, antiwindup_strategy });
  for (let step = 0; step < 10_000; step++) expect(pid.next(off(1, 2), 0.01)).toBe(2);
  expect(pid.next(off(0), 0.01)).toBeCloseTo(integral, 1);
});
