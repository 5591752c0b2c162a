import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { STILL } from '@swervebus/kinematics';
import { ros } from '@swervebus/messages';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Estimator } from './estimator.ts';

const CORNERS = { fl: [0.465, 0.3], fr: [0.465, -0.3], bl: [-0.465, 0.3], br: [-0.465, -0.3] } as const;
interface Joint {
  name: string;
  position: number;
  velocity: number;
}
type Mangle = (joints: Joint[], step: number) => Joint[];

/** Feeds an estimator the joints of a rigid body at 50 Hz. */
class Run {
  readonly estimator: Estimator;
  readonly rolled = { fl: 123, fr: -4, bl: 0, br: 9e4 };
  now = 0;
  steps = 0;
  /** The most that the pose moved in one step: m, and rad. */
  leap = 0;
  yawLeap = 0;
  velocities = true;
  stampOf = (now: number) => 1.7e12 + now;

  constructor(draft: ConfigDraft = {}) {
    this.estimator = new Estimator(makeConfig(draft));
  }

  send(joints: Joint[], stampMs = this.stampOf(this.now)) {
    const message = {
      header: { stamp: ros.timeFromMs(stampMs), frame_id: '' },
      name: joints.map(({ name }) => name),
      position: joints.map(({ position }) => position),
      velocity: this.velocities ? joints.map(({ velocity }) => velocity) : [],
      effort: [],
    };
    this.estimator.hearJoints(message, this.now);
  }

  drive(
    seconds: number,
    [vx, vy, wz]: readonly [number, number, number],
    mangle: Mangle = (joints) => joints,
  ) {
    for (let left = Math.round(seconds * 50) + Number(this.steps === 0); left > 0; left--) {
      const joints = Object.entries(CORNERS).flatMap(([key, [x, y]]) => {
        const [forward, sideways] = [vx - wz * y, vy + wz * x];
        const velocity = Math.hypot(forward, sideways) / 0.1;
        const position = (this.rolled[key as keyof typeof CORNERS] += velocity * 0.02);
        return [
          { name: `${key}_drive_joint`, position, velocity },
          { name: `${key}_steer_joint`, position: Math.atan2(sideways, forward), velocity: 0 },
        ];
      });
      const before = this.estimator.pose;
      this.now += 20;
      this.send(mangle(joints, this.steps++));
      this.estimator.tick(STILL, this.now);
      const { x, y, yaw } = this.estimator.pose;
      this.leap = Math.max(this.leap, Math.hypot(x - before.x, y - before.y));
      this.yawLeap = Math.max(this.yawLeap, Math.abs(yaw - before.yaw));
    }
    return this;
  }

  errorFrom(x: number, y: number) {
    return Math.hypot(this.estimator.pose.x - x, this.estimator.pose.y - y);
  }

  imu(yaw: number, rest: object = {}) {
    this.estimator.hearImu(ros.Imu.parse({ orientation: ros.quaternionFromYaw(yaw), ...rest }), this.now);
  }
}

const onDrives =
  (change: (joint: Joint, step: number) => Partial<Joint>, prefix = ''): Mangle =>
  (joints, step) =>
    joints.map((joint) =>
      joint.name.startsWith(prefix) && joint.name.includes('drive')
        ? { ...joint, ...change(joint, step) }
        : joint,
    );

test('any steady twist ends on its circle', () => {
  const real = fc.integer({ min: -100, max: 100 }).map((n) => n / 100);
  fc.assert(
    fc.property(real, real, real.filter(Boolean), (vx, vy, wz) => {
      const [sin, versine] = [Math.sin(wz), 1 - Math.cos(wz)];
      const run = new Run().drive(1, [vx, vy, wz]);
      expect(run.errorFrom((vx * sin - vy * versine) / wz, (vx * versine + vy * sin) / wz)).toBeLessThan(
        1e-6,
      );
      expect(run.estimator.twist.wz).toBeCloseTo(wz, 6);
    }),
    { seed: 1, numRuns: 30 },
  );
});

describe.each([true, false])('2 m straight, with velocities: %s', (velocities) => {
  function expectSmooth(prepare: (run: Run) => Mangle | void, leap = 0.0201) {
    const run = Object.assign(new Run(), { velocities });
    run.drive(2, [1, 0, 0], prepare(run) ?? undefined);
    expect(run.errorFrom(2, 0)).toBeLessThan(velocities ? 0.001 : 0.021);
    expect(run.leap).toBeLessThan(leap);
  }
  const zeroAt =
    (run: Run, when: number, keys: (keyof typeof CORNERS)[]): Mangle =>
    (joints, step) => {
      if (step === when) for (const key of keys) run.rolled[key] = 0;
      return joints;
    };

  test('a counter that wraps each turn', () =>
    expectSmooth(() =>
      onDrives(({ position }) => ({ position: Math.atan2(Math.sin(position), Math.cos(position)) })),
    ));
  test('a counter that overflows', () =>
    expectSmooth(() =>
      onDrives(({ position }, step) => ({ position: position - (step > 50 ? 2 ** 32 / 40 : 0) })),
    ));
  test('a rebooted VESC', () => expectSmooth((run) => zeroAt(run, 50, ['fl'])));
  test('all counters restarting soon after the start', () =>
    expectSmooth((run) => {
      Object.assign(run.rolled, { fl: 0, fr: 0, bl: 0, br: 0 });
      return zeroAt(run, 10, ['fl', 'fr', 'bl', 'br']);
    }));
  test("joints in another order, among an arm's", () =>
    expectSmooth((run) => (joints, step) => {
      run.send([{ name: 'elbow', position: step, velocity: 3 }], 5);
      return [{ name: 'wrist', position: -step, velocity: 1 }, ...(step % 2 ? joints.reverse() : joints)];
    }));
  test('each module in a message of its own', () =>
    expectSmooth((run) => (joints) => {
      for (const first of [0, 2, 4]) run.send(joints.slice(first, first + 2));
      return joints.slice(6);
    }));
  test('stamps that stand still', () => expectSmooth((run) => void (run.stampOf = () => 0)));
  test('every message twice', () => expectSmooth((run) => (joints) => (run.send(joints), joints)));
  test('a clock set back by an hour', () =>
    expectSmooth((run) => void (run.stampOf = (now) => 1.7e12 + now - (now > 1000 ? 3.6e6 : 0)), 0.0401));
  test('a clock set on by an hour', () =>
    expectSmooth((run) => void (run.stampOf = (now) => 1.7e12 + now + (now > 1000 ? 3.6e6 : 0))));
  test('an old message that comes late', () =>
    expectSmooth((run) => {
      let old: Joint[] = [];
      return (joints, step) => {
        if (step === 40) old = joints;
        if (step === 50) run.send(old, run.stampOf(run.now - 200));
        return joints;
      };
    }));
  test('a module that falls silent and returns', () =>
    expectSmooth(() => (joints, step) => (step > 20 && step < 70 ? joints.slice(2) : joints), 0.0401));
});

test('absurd numbers never reach the pose', () => {
  const number = fc.oneof(
    fc.constantFrom(1.7e308, -1.7e308, 0, 5e-324),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
  );
  fc.assert(
    fc.property(fc.array(number, { minLength: 20, maxLength: 20 }), fc.boolean(), (numbers, velocities) => {
      const pick = (index: number) => numbers[index % 20]!;
      const run = Object.assign(new Run(), { velocities }).drive(0.2, [0, 0, 0], (joints, step) =>
        joints.map(({ name }, index) => ({
          name,
          position: pick(step * 3 + index),
          velocity: pick(step * 7 + index),
        })),
      );
      expect(run.leap).toBeLessThan(0.6);
    }),
    { seed: 3, numRuns: 100 },
  );
});

test('a slipping module is named, left out from when it began, and widens the covariance', () => {
  const run = new Run().drive(1, [1, 0, 0]);
  const before = run.estimator.twistCovariance().xx;
  run.drive(2, [1, 0, 0], (joints) => ((run.rolled.br += 0.06), joints));
  expect(run.estimator.state().slipping).toEqual(['BR']);
  expect(run.estimator.twistCovariance().xx).toBeGreaterThan(5 * before);
  expect(run.drive(1, [1, 0, 0]).estimator.state().slipping).toEqual([]);
  expect(run.errorFrom(4, 0)).toBeLessThan(0.005);
});

test('the pose grows less certain with distance, most of all sideways, and not while it stands', () => {
  const run = new Run().drive(4, [1, 0, 0]);
  const { xx, yy, tt } = run.estimator.poseCovariance;
  expect([xx, tt]).toEqual([expect.closeTo(4 * 0.01 ** 2, 9), expect.closeTo(4 * 0.02 ** 2, 9)]);
  // A random walk in heading gives σ²d³/3 sideways.
  expect(yy).toBeCloseTo(xx + (0.02 ** 2 * 4 ** 3) / 3, 3);
  expect(run.drive(1, [0, 0, 0]).estimator.poseCovariance.xx).toBeCloseTo(xx, 9);
});

test('yaw passes to an IMU and back, and over its restart, with no jump', () => {
  const run = new Run().drive(1, [0, 0, 0.5]);
  // The wheels skid: they claim 0.5 rad/s of a true 0.4.
  run.drive(2, [0, 0, 0.5], (joints, step) => (run.imu((step < 100 ? 2.5 : -1) + run.now * 0.0004), joints));
  expect(run.estimator.state().yaw_source).toBe('imu');
  run.drive(1, [0, 0, 0.5]);
  expect(run.estimator.state().yaw_source).toBe('wheels');
  expect(run.estimator.pose.yaw).toBeCloseTo(0.5 + 0.8 + 0.5, 1.9);
  expect(run.yawLeap).toBeLessThan(0.0101);
});

test('an IMU with no orientation gives its gyro', () => {
  const gyro = { orientation_covariance: [-1, 0, 0, 0, 0, 0, 0, 0, 0], angular_velocity: { z: 0.4 } };
  const run = new Run();
  run.drive(1, [0, 0, 0.5], (joints) => (run.imu(0, gyro), joints));
  expect(run.estimator.pose.yaw).toBeCloseTo(0.4, 2);
});

test('commands stand in for lost feedback, and that way is not counted twice', () => {
  const run = new Run().drive(1, [1, 0, 0]);
  for (let step = 0; step < 80; step++) run.estimator.tick({ vx: 1, vy: 0, wz: 0 }, (run.now += 20));
  expect(run.estimator.state().source).toBe('commands');
  expect(run.errorFrom(2.02, 0)).toBeLessThan(0.001);
  for (const key of ['fl', 'fr', 'bl', 'br'] as const) run.rolled[key] += 16;
  expect(run.drive(1, [1, 0, 0]).errorFrom(3, 0)).toBeLessThan(0.001);
});

test('a differential base follows positions that come twice a second', () => {
  const run = Object.assign(new Run({ drive: { type: 'differential', width: 0.36 } }), { velocities: false });
  for (let step = 0; step <= 100; step++, run.now += 500) {
    run.estimator.tick(STILL, run.now);
    run.send([
      { name: 'left_wheel_joint', position: -0.76 + 0.01 * step, velocity: 0 },
      { name: 'right_wheel_joint', position: -0.25 + 0.02 * step, velocity: 0 },
    ]);
  }
  const turn = 0.1 / 0.36;
  expect(run.errorFrom(0.54 * Math.sin(turn), 0.54 * (1 - Math.cos(turn)))).toBeLessThan(1e-9);
});
