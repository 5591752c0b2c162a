import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  aim,
  desaturate,
  differentialSpeeds,
  differentialTwist,
  discretize,
  findOutlier,
  fitTwist,
  fold,
  integrate,
  limitRate,
  misfit,
  moduleState,
  nearest,
  ORIGIN,
  shape,
  STILL,
  velocityAt,
  type Module,
  type Setpoint,
  type Twist,
} from './index.ts';

const RUNS = { seed: 4, numRuns: 200 };
// Unequal sides, as a square hides a swap of length and width.
const CORNERS = [
  { x: 0.465, y: 0.3 },
  { x: 0.465, y: -0.3 },
  { x: -0.465, y: 0.3 },
  { x: -0.465, y: -0.3 },
];
const real = (limit: number) => fc.integer({ min: -1000, max: 1000 }).map((n) => (n * limit) / 1000);
const twists = fc.record({ vx: real(1), vy: real(1), wz: real(2) });
const readingsOf = (twist: Twist) => CORNERS.map((corner) => ({ ...corner, ...moduleState(twist, corner) }));

function expectClose(actual: object, expected: Record<string, number> | Twist, digits = 9) {
  expect(actual).toMatchObject(
    Object.fromEntries(Object.entries(expected).map(([key, value]) => [key, expect.closeTo(value, digits)])),
  );
}

describe('poses', () => {
  test.each([1, 7, 1000])('a quarter circle of radius 2 ends in the same place in %i steps', (steps) => {
    let pose = ORIGIN;
    for (let step = 0; step < steps; step++)
      pose = integrate(pose, { vx: 2, vy: 0, wz: 1 }, Math.PI / 2 / steps);
    expectClose(pose, { x: 2, y: 2, yaw: Math.PI / 2 });
  });

  test('a discretized twist ends where the straight line does', () => {
    fc.assert(
      fc.property(twists, (twist) => {
        expectClose(integrate(ORIGIN, discretize(twist, 0.5), 0.5), {
          x: twist.vx / 2,
          y: twist.vy / 2,
          yaw: twist.wz / 2,
        });
      }),
      RUNS,
    );
  });
});

describe('modules', () => {
  test('turning left on the spot, the front left wheel rolls back and to the left', () => {
    expectClose(velocityAt({ vx: 0, vy: 0, wz: 1 }, CORNERS[0]!), { x: -0.3, y: 0.465 });
  });

  test('any two or more give the twist back', () => {
    fc.assert(
      fc.property(twists, fc.subarray([0, 1, 2, 3], { minLength: 2 }), (twist, kept) => {
        expectClose(fitTwist(readingsOf(twist).filter((_, index) => kept.includes(index))), twist, 5);
      }),
      RUNS,
    );
  });

  test('folding and the nearest angle keep the motion, within the travel', () => {
    fc.assert(
      fc.property(real(Math.PI), real(2), (angle, current) => {
        const [folded, near] = [
          fold({ speed: 1, angle }),
          nearest({ speed: 1, angle }, current, { min: -2, max: 2 }),
        ];
        for (const state of [folded, near])
          expect(state.speed * Math.cos(state.angle - angle)).toBeCloseTo(1, 9);
        expect(Math.abs(folded.angle)).toBeLessThanOrEqual(Math.PI / 2);
        expect(Math.abs(near.angle)).toBeLessThanOrEqual(2);
        expect(Math.abs(near.angle - current)).toBeLessThanOrEqual(Math.abs(folded.angle - current) + 1e-9);
      }),
      RUNS,
    );
  });

  test('reversed wheels stay under the speed cap', () => {
    const wide = [1, -1].flatMap((x) => [2, -2].map((y) => ({ x, y })));
    const twist = desaturate({ vx: -1, vy: 0, wz: 1 }, wide, 1);
    expect(Math.min(...wide.map((corner) => fold(moduleState(twist, corner)).speed))).toBeCloseTo(-1, 9);
    expect(twist.wz / twist.vx).toBeCloseTo(-1, 9);
  });

  test('the wheel that the body pivots about keeps its angle', () => {
    expect(moduleState({ vx: 0.3, vy: -0.465, wz: 1 }, CORNERS[0]!, 0.7)).toEqual({ speed: 0, angle: 0.7 });
  });

  test('the one module that slips is found, and none when all agree', () => {
    fc.assert(
      fc.property(twists, fc.nat(3), (twist, slipping) => {
        const readings = readingsOf(twist);
        fc.pre(readings[slipping]!.speed > 0.2);
        expect(findOutlier(readings, 0.05)).toBeUndefined();
        readings[slipping]!.speed *= 1.3;
        expect(findOutlier(readings, 0.05)).toBe(readings[slipping]);
      }),
      RUNS,
    );
  });

  test('a differential base turns left when its right wheel is faster', () => {
    expectClose(differentialSpeeds({ vx: 1, vy: 5, wz: 1 }, 0.36), { left: 0.82, right: 1.18 });
    expectClose(differentialTwist({ left: 0.82, right: 1.18 }, 0.36), { vx: 1, vy: 0, wz: 1 });
  });
});

describe('limits', () => {
  test('a step to 1 m/s at 0.1 m/s² takes ten seconds', () => {
    let [speed, steps] = [0, 0];
    for (; speed < 1 - 1e-9; steps++) speed = limitRate(speed, 1, 0.1, 0.01);
    expect(steps).toBe(1000);
  });

  test.each([Math.PI / 2, 2.1])(
    'shaping with ±%f rad of travel stays rigid and within limits, and always arrives',
    (reach) => {
      const limits = { speedUp: 0.04, slowDown: 0.08, steer: 0.12, throttle: 1, turned: 0 };
      const modules: Module[] = CORNERS.map((corner) => ({
        ...corner,
        speed: 0,
        angle: 0,
        travel: { min: -reach, max: reach },
      }));
      const pivot = fc.constant({ vx: 0.3, vy: -0.465, wz: 1 });
      fc.assert(
        fc.property(
          fc.array(fc.oneof(twists, twists, pivot, fc.constant(STILL)), { minLength: 3, maxLength: 3 }),
          (orders) => {
            let now: Setpoint = aim(modules, STILL);
            for (const wanted of orders) {
              for (
                let step = 0;
                JSON.stringify({ ...wanted, ...now.twist }) !== JSON.stringify(wanted);
                step++
              ) {
                const next = shape(now, wanted, limits);
                const broken = next.modules.some(({ speed, angle }, index) => {
                  const before = now.modules[index]!;
                  return (
                    Math.abs(angle) > reach ||
                    Math.abs(angle - before.angle) > 0.12001 ||
                    Math.abs(speed - before.speed) > 0.08001
                  );
                });
                // At the end of its travel a wheel may scrub by 3°.
                const atEnd = next.modules.some(({ angle }) => Math.abs(angle) === reach);
                const scrubs =
                  misfit(next.modules) >
                  (atEnd ? 0.053 * Math.max(...next.modules.map(({ speed }) => Math.abs(speed))) : 0) + 1e-5;
                if (broken || scrubs || step > 200)
                  throw new Error(JSON.stringify({ step, broken, scrubs, now, next }));
                now = next;
              }
            }
          },
        ),
        RUNS,
      );
    },
  );
});
