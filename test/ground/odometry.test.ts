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

// Its bias and noise are 57 times too large as well, and pass for a turn by hand until the wheels first turn.
test.each([4, 5])('what a gyro in degrees read before the first turn is taken back: seed %s', (seed) => {
  const { error, parkedDeg } = bumpyCourse(seed, FLAWED_IMUS['a gyro in degrees']());
  expect(error).toBeLessThan(0.007);
  expect(parkedDeg).toBeLessThan(0.2);
});

test.each([1, 2])('turning while holding a course drifts by under 5 cm with no lead set: seed %s', (seed) => {
  expect(groundDrift(seed)).toBeLessThan(0.05);
});
