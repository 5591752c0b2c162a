import { expect, it } from 'vitest';
import { trackingError, violation, withOverrides } from './tolerances.ts';

const motion = (position: number, velocity = 0, acceleration = 0) => ({ position, velocity, acceleration });
const names = ['a', 'b'];
const usual = [motion(1, 2, 3), motion(1, 2, 3)];
const defaults = { path: usual, goal: usual, goalTime: 4 };

it('lets a goal replace, lift or keep each tolerance', () => {
  const own = { path: [{ name: 'b', ...motion(0.5, -1, 0) }], goal: [], goalTime: -1 };
  expect(withOverrides(defaults, own, names)).toEqual({
    path: [motion(1, 2, 3), motion(0.5, 0, 3)],
    goal: usual,
    goalTime: 0,
  });
});

it('refuses a tolerance for an unknown joint', () => {
  const own = { path: [], goal: [{ name: 'c', ...motion(1) }], goalTime: 0 };
  const expected = expect.objectContaining({ fault: 'INVALID_JOINTS', field: 'goal_tolerance[0].name' });
  expect(() => withOverrides(defaults, own, names)).toThrow(expected);
});

it('names the joint, the quantity and the amount', () => {
  expect(violation([motion(1), motion(0, -2.5)], usual, names)).toBe(
    "b's velocity is off by 2.50, and its tolerance is 2",
  );
});

it('does not check a tolerance of zero, and does not pass a lost reading', () => {
  expect(violation([motion(99)], [motion(0)], names)).toBeUndefined();
  expect(violation([motion(NaN)], [motion(1)], names)).toContain("a's position");
});

it("measures a continuous joint's error the short way", () => {
  const error = (continuous: boolean) => trackingError(motion(3.1), motion(-3.1), { name: 'a', continuous });
  expect(error(true).position).toBeCloseTo(6.2 - 2 * Math.PI);
  expect(error(false).position).toBeCloseTo(6.2);
});
