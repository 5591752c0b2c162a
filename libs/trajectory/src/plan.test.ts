import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { sample, splice, stopPlan, type Plan, type PlanOptions } from './plan.ts';
import type { Waypoint } from './request.ts';

const joints = [{ name: 'a' }, { name: 'b', lower: -10, upper: 10 }];
const resting = (...positions: number[]) =>
  stopPlan(
    positions.map((position) => ({ position, velocity: 0, acceleration: 0 })),
    0,
  );
const point = (time: number, positions: number[], more: Partial<Waypoint> = {}): Waypoint => ({
  time,
  positions,
  velocities: [],
  accelerations: [],
  effort: [],
  ...more,
});
const positions = (plan: Plan, time: number) =>
  sample(plan, time).map(({ position }) => Number(position.toFixed(9)) + 0);

interface Setting extends Partial<PlanOptions> {
  onto?: Plan;
  names?: string[];
  now?: number;
  start?: number;
}
function follow(points: Waypoint[], setting: Setting = {}) {
  const { onto = resting(0, 0), names = ['a', 'b'], now = 0, start = now, ...options } = setting;
  return splice(onto, { jointNames: names, points, start }, now, { joints, ...options });
}

describe('splicing', () => {
  const running = follow([point(10, [10, -10])]);

  it("puts joints in the controller's order", () => {
    expect(positions(follow([point(2, [4, 6])], { names: ['b', 'a'] }), 1)).toEqual([3, 2]);
  });

  it('keeps the running plan until a later start', () => {
    const plan = follow([point(2, [0, 0])], { onto: running, now: 1, start: 4 });
    expect([3, 4, 5, 6].map((time) => positions(plan, time)[0])).toEqual([3, 4, 2, 0]);
    expect(plan).toMatchObject({ start: 4, end: 6 });
  });

  it('drops points that are past, and heads for the next from where it is', () => {
    const plan = follow([point(1, [9, 9]), point(4, [0, 0])], { onto: running, now: 2, start: 0 });
    expect([2, 3, 4].map((time) => positions(plan, time)[0])).toEqual([2, 1, 0]);
  });

  it('sets off at once for a lone point that is due at a later start', () => {
    expect(positions(follow([point(0, [4, 4])], { start: 2 }), 1)).toEqual([2, 2]);
  });

  it('stops the joints that a partial request leaves out', () => {
    const setting = { onto: running, now: 2, names: ['b'], allowPartial: true };
    expect(positions(follow([point(1, [0])], setting), 5)).toEqual([2, 0]);
    expect(positions(follow([point(1, [0])], { ...setting, stopDuration: () => 1 }), 5)).toEqual([2.5, 0]);
  });

  it('never makes position, velocity or acceleration jump between quintic plans', () => {
    const within = (min: number, max: number) => fc.double({ min, max, noNaN: true });
    const move = fc.record({
      wait: within(0.01, 2),
      delay: within(-0.4, 1),
      time: within(1, 3),
      to: within(-3, 3),
    });
    const still = { velocities: [0, 0], accelerations: [0, 0] };
    const property = fc.property(fc.array(move, { minLength: 2, maxLength: 6 }), (moves) => {
      let onto = resting(0, 0);
      let now = 0;
      for (const { wait, delay, time, to } of moves) {
        now += wait;
        const plan = follow([point(time, [to, -to], still)], { onto, now, start: now + delay });
        for (const moment of [now, (now + plan.start) / 2, plan.start]) {
          const [before, after] = [sample(onto, moment)[0]!, sample(plan, moment)[0]!];
          expect(after.position).toBeCloseTo(before.position, 8);
          expect(after.velocity).toBeCloseTo(before.velocity, 8);
          expect(after.acceleration).toBeCloseTo(before.acceleration, 8);
        }
        expect(sample(plan, plan.end)[0]!.position).toBeCloseTo(to, 9);
        onto = plan;
      }
    });
    fc.assert(property, { seed: 2 });
  });

  it('forgets the past, however long a stream runs', () => {
    let plan = resting(0, 0);
    for (let now = 0; now < 1000; now++)
      plan = follow([point(5, [1, 1])], { onto: plan, now, start: now + 2 });
    expect(plan.lanes[0]!.motion.segments).toBeLessThan(6);
  });

  it('interpolates effort', () => {
    const plan = follow([point(2, [0, 0], { effort: [4, 8] })], { allowEffort: true });
    expect(plan.lanes.map(({ effort }) => effort.at(1).position)).toEqual([2, 4]);
  });
});

describe('a continuous joint', () => {
  const wrapping = { joints: [{ name: 'a', continuous: true }, { name: 'b' }] };

  it('takes the short way, and others the long one', () => {
    const [a, b] = positions(follow([point(1, [-3, -3])], { ...wrapping, onto: resting(3, 3) }), 1);
    expect(a).toBeCloseTo(2 * Math.PI - 3);
    expect(b).toBe(-3);
  });

  it('still makes the turns that lie between its points', () => {
    const onto = resting(4 * Math.PI, 0);
    const plan = follow([point(1, [0.1, 0]), point(2, [7, 0])], { ...wrapping, onto });
    expect(positions(plan, 2)[0]).toBeCloseTo(4 * Math.PI + 7);
  });

  it.each([Math.PI, -Math.PI])('goes half a turn to %d the way it was asked', (target) => {
    expect(positions(follow([point(1, [target, 0])], wrapping), 1)[0]).toBeCloseTo(target);
  });
});

describe('integration', () => {
  const allowed = { allowIntegration: true, allowMovingEnd: true };

  it('has a last position even if the last segment is never sampled', () => {
    const points = [1, 2, 2.001].map((time) => point(time, [], { velocities: [1, 0] }));
    const plan = follow(points, allowed);
    expect(positions(plan, 1.5)).toEqual([1, 0]);
    expect(positions(plan, 3)).toEqual([1.501, 0]);
  });

  it('follows x = jt³/6 from accelerations alone', () => {
    const points = [1, 2].map((time) => point(time, [], { accelerations: [6 * time, 0] }));
    expect([1, 1.5, 2].map((time) => positions(follow(points, allowed), time)[0])).toEqual([1, 3.375, 8]);
  });

  it('holds derived positions to the limits too', () => {
    expect(() => follow([point(1, [], { velocities: [0, 30] })], allowed)).toThrow('takes b to 15');
  });
});

describe('a refusal names the mistake', () => {
  const good = point(1, [0, 0]);
  it.each<[string, string, string, Waypoint[], Setting?]>([
    ['INVALID_JOINTS', 'joint_names[1]', '"c" is not one', [good], { names: ['a', 'c'] }],
    ['INVALID_JOINTS', 'joint_names[1]', 'repeats a', [good], { names: ['a', 'a'] }],
    ['INVALID_JOINTS', 'joint_names', 'lacks b', [point(1, [0])], { names: ['a'] }],
    ['INVALID_JOINTS', 'joint_names', 'empty', [good], { names: [], allowPartial: true }],
    ['INVALID_GOAL', 'points', 'empty', []],
    ['INVALID_GOAL', 'points', 'the limit is 200000', Array.from({ length: 200_001 }, () => good)],
    ['INVALID_GOAL', 'points[1].positions', '1 values for 2 joints', [good, point(2, [0])]],
    ['INVALID_GOAL', 'points[0].velocities', '3 values', [point(1, [0, 0], { velocities: [0, 0, 0] })]],
    ['INVALID_GOAL', 'points[0].positions', 'finite', [point(1, [NaN, 0])]],
    ['INVALID_GOAL', 'points[0].positions', 'allow_integration', [point(1, [], { velocities: [0, 0] })]],
    ['INVALID_GOAL', 'points[0]', 'gives no positions', [point(1, [])]],
    ['INVALID_GOAL', 'points[0].effort', 'does not command effort', [point(1, [0, 0], { effort: [1, 0] })]],
    ['INVALID_GOAL', 'points[1].time_from_start', 'not after', [good, good]],
    ['INVALID_GOAL', 'points[0].time_from_start', '-1 s', [point(-1, [0, 0])]],
    ['INVALID_GOAL', 'points[0].time_from_start', 'jump', [point(0, [1, 1])]],
    ['INVALID_GOAL', 'points[0].velocities[1]', 'at rest', [point(1, [0, 0], { velocities: [0, 1] })]],
    [
      'INVALID_GOAL',
      'points[1]',
      'takes b to 11, outside its limits of -10 to 10',
      [good, point(2, [0, 11])],
    ],
    ['INVALID_GOAL', 'points[0]', 'too large', [point(1e-9, [1e308, 0])]],
    ['OLD_HEADER_TIMESTAMP', 'header.stamp', 'ended 4.000 s ago', [good], { now: 5, start: 0 }],
  ])('%s at %s: %s', (fault, field, cause, points, setting) => {
    const expected = expect.objectContaining({ fault, field, message: expect.stringContaining(cause) });
    expect(() => follow(points, setting)).toThrow(expected);
  });
});
