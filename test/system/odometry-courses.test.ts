import { expect, test } from 'vitest';
import { courseError, differentialCircle, sidewaysDrift, strafeReversals } from '../rigs/courses.ts';

test('with a module slipping by 30%, odometry stays within 2% on a 20 m course', () => {
  expect(courseError(1, { slip: 0.3 })).toBeLessThan(0.02);
});

test('holding a course while turning drifts by under 2 cm', () => {
  expect(sidewaysDrift()).toBeLessThan(0.02);
});

test('with lagging motors and no lead set, it drifts by under 5 cm', () => {
  expect(sidewaysDrift({ ideal: false })).toBeLessThan(0.05);
});

test('a cheap gyro keeps odometry within 2% on a course that drags wheels', () => {
  expect(courseError(1, { harsh: true, gyro: true })).toBeLessThan(0.02);
});

test('a noisy strafe reverses no wheel with 120° of travel', () => {
  expect(strafeReversals(1, 120)).toBe(0);
});

test('the differential example closes a circle', () => {
  const { gap, odomGap, diameter } = differentialCircle(1);
  expect(diameter).toBeCloseTo(2, 1);
  expect(gap).toBeLessThan(0.1);
  expect(odomGap).toBeLessThan(0.01);
});
