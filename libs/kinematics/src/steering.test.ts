import fc from 'fast-check';
import { expect, it } from 'vitest';
import { axle, curvatureRange, steeredTwist, steeringAngles, tractionSpeeds } from './steering.ts';

const car = { wheelbase: 2, traction: axle(2, 1.2), steering: axle(2, 1) };
const tricycle = { ...car, steering: axle(1, 0) };
const bicycle = { ...tricycle, traction: axle(1, 0) };
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 4));

it('steers the inner wheel more', () => {
  expect(steeringAngles(car, 0.1)).toEqual(near(0.1882, 0.2075));
  expect(steeringAngles(car, -0.1)).toEqual(near(-0.2075, -0.1882));
});

it('drives the outer wheel faster, by the ratio of the radii', () => {
  expect(tractionSpeeds(car, 1, 0.1)).toEqual(near(10.6 / 10, 9.4 / 10));
});

it('turns a bicycle at v·tan(angle)/wheelbase', () => {
  expect(steeredTwist(bicycle, [3], [Math.PI / 4])).toEqual({ vx: 3, vy: 0, wz: expect.closeTo(1.5) });
});

it('measures a turn about a wheel that stands still', () => {
  const twist = steeredTwist(tricycle, [1.2, 0], [Math.atan(2 / 0.6)]);
  expect([twist.vx, twist.wz]).toEqual(near(0.6, 1));
});

it('measures the motion that it commands', () => {
  const within = (max: number) => fc.double({ min: -max, max, noNaN: true });
  const property = fc.property(
    fc.constantFrom(car, tricycle, bicycle),
    within(5),
    within(8),
    (base, vx, bend) => {
      const twist = steeredTwist(base, tractionSpeeds(base, vx, bend), steeringAngles(base, bend));
      expect([twist.vx, twist.wz]).toEqual(near(vx, vx * bend));
    },
  );
  fc.assert(property, { seed: 3 });
});

it('lets the inner wheel set the tightest turn', () => {
  const range = { min: -Math.PI / 4, max: Math.PI / 4 };
  const { min, max } = curvatureRange(car, [range, range]);
  // At 45° the inner pivot is one wheelbase from the centre of the turn, and the centre line half a track more.
  expect([min, max]).toEqual(near(-1 / 2.5, 1 / 2.5));
});

it('finds no tightest turn where the joints have no limits', () => {
  const wide = { min: -3, max: Infinity };
  expect(curvatureRange(car, [wide, wide])).toEqual({ min: -Infinity, max: Infinity });
});
