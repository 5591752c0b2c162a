import { expect, it } from 'vitest';
import { Gains, Pid } from './pid.ts';

const off = (position: number, velocity = 0) => ({ position, velocity, acceleration: 0 });

it('adds its terms and the feed-forward', () => {
  const pid = new Pid(Gains.parse({ p: 2, i: 10, d: 3, ff_velocity_scale: 0.5 }), Infinity);
  expect(pid.next(off(1, 2), 8, 100, 0.1)).toBe(2 + 1 + 6 + 4 + 100);
});

it('keeps the integral within i_clamp', () => {
  const pid = new Pid(Gains.parse({ i: 1, i_clamp: 0.25, u_clamp_max: Infinity }), Infinity);
  expect(pid.next(off(-1), 0, 0, 60)).toBe(-0.25);
});

it('does not wind up against a joint that is blocked', () => {
  const pid = new Pid(Gains.parse({ p: 10, i: 1 }), 2);
  for (let step = 0; step < 1000; step++) expect(pid.next(off(1), 0, 0, 0.1)).toBe(2);
  expect(pid.next(off(0), 0, 0, 0.1)).toBe(0);
});
