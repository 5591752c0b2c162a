import { expect, test } from 'vitest';
import { bumpyCourse, FLAWED_IMUS, groundDrift } from './odometry-course.ts';

test.each(Object.keys(FLAWED_IMUS).map((name, index) => [name, 1 + (index % 3)] as const))(
  'odometry on bumps stays within 0.7%%, and a parked heading within 0.2°, with %s',
  (name, seed) => {
    const { error, parkedDeg } = bumpyCourse(seed, FLAWED_IMUS[name]());
    expect(error).toBeLessThan(0.007);
    expect(parkedDeg).toBeLessThan(0.2);
  },
);

// A gyro in degrees passes for a turn by hand until the wheels turn, and a delay shows only after a few turns.
test.each([
  ['a gyro in degrees', 4],
  ['a gyro in degrees', 5],
  ['a late gyro with spikes', 5],
  ['a late gyro with spikes', 9],
])('what %s read before its flaw showed is taken back: seed %s', (name, seed) => {
  const { error, parkedDeg } = bumpyCourse(seed, FLAWED_IMUS[name]());
  expect(error).toBeLessThan(0.007);
  expect(parkedDeg).toBeLessThan(0.2);
});

test.each([1, 2])('turning while holding a course drifts by under 5 cm with no lead set: seed %s', (seed) => {
  expect(groundDrift(seed)).toBeLessThan(0.05);
});
