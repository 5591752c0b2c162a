import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { integrate, ORIGIN, STILL, wrapAngle } from '@swervebus/kinematics';
import { ros } from '@swervebus/messages';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Estimator } from '../estimator.ts';
import { fromRpy, inverse, mix, multiply, rotate, ZERO } from '../rotation.ts';

const CORNERS = { fl: [0.465, 0.3], fr: [0.465, -0.3], bl: [-0.465, 0.3], br: [-0.465, -0.3] };
const NAMES = Object.keys(CORNERS).flatMap((key) => [`${key}_drive_joint`, `${key}_steer_joint`]);
const BLANK = ros.Imu.parse({});
const DEG = Math.PI / 180;

/** Changes a good sample into none, one or several. `t` is s since the start. */
type Flaw = (sample: ros.Imu, t: number) => Partial<ros.Imu> | Partial<ros.Imu>[];

interface Options {
  flaw?: Flaw;
  fields?: 'both' | 'gyro' | 'orientation';
  rpy?: [number, number, number];
  noise?: number;
  config?: ConfigDraft;
  joints?: ConstructorParameters<typeof Estimator>[1];
}

/** A rigid body with exact wheels and an IMU, both at 50 Hz. */
class Run {
  readonly estimator: Estimator;
  truth = ORIGIN;
  t = 0;
  /** rad: the largest error in the heading so far. */
  worst = 0;
  readonly troubles = new Set<string>();
  readonly #options: Options;
  readonly #rolled = [0, 0, 0, 0];
  #seed = 12_345;

  constructor(options: Options = {}) {
    this.#options = options;
    this.estimator = new Estimator(makeConfig(options.config ?? {}), options.joints);
  }

  get yawError() {
    return Math.abs(wrapAngle(this.estimator.pose.yaw - this.truth.yaw));
  }

  get error() {
    return Math.hypot(this.estimator.pose.x - this.truth.x, this.estimator.pose.y - this.truth.y);
  }

  get health() {
    return this.estimator.imuHealth()!;
  }

  /** The wheels claim `wz`, and the body turns at `trueWz`. */
  go(seconds: number, vx = 0, wz = 0, trueWz = wz) {
    for (let left = Math.round(seconds * 50); left > 0; left--) {
      const first = this.t === 0;
      this.t = Math.round(this.t * 50 + 1) / 50;
      if (!first) this.truth = integrate(this.truth, { vx, vy: 0, wz: trueWz }, 0.02);
      const header = { stamp: ros.timeFromMs(1.7e12 + this.t * 1000), frame_id: 'imu_link' };
      const sample = this.#sense(header, trueWz);
      for (const each of [this.#options.flaw?.(sample, this.t) ?? sample].flat())
        this.estimator.hearImu({ ...sample, ...each }, this.t * 1000);
      const [position, velocity]: number[][] = [[], []];
      Object.values(CORNERS).forEach(([x, y], index) => {
        const speed = Math.hypot(vx - wz * y!, wz * x!) / 0.1;
        position!.push((this.#rolled[index]! += speed * 0.02), Math.atan2(wz * x!, vx - wz * y!));
        velocity!.push(speed, 0);
      });
      this.estimator.hearJoints({ header, name: NAMES, position, velocity, effort: [] }, this.t * 1000);
      this.estimator.tick(STILL, this.t * 1000);
      this.worst = Math.max(this.worst, this.yawError);
      if (left % 10 === 0) this.troubles.add(this.estimator.imuHealth()?.trouble ?? '');
    }
    return this;
  }

  /** 11 m in 16 s, with a rest before and after. */
  course() {
    this.go(1.5).go(2, 0.8).go(3, 0.8, 0.5).go(2, 0.8).go(3, 0.8, -0.4);
    return this.go(1, 0.8, 0.2).go(3, 0.8).go(2.5);
  }

  #sense(header: ros.Header, wz: number): ros.Imu {
    const { rpy = [0, 0, 0], noise = 0.003, fields = 'both' } = this.#options;
    const mounting = fromRpy(rpy);
    const random = () =>
      ((this.#seed = (this.#seed * 48_271) % 0x7fffffff) / 0x7fffffff - 0.5) * 3.46 * noise;
    const read = (z: number) =>
      mix(rotate({ ...ZERO, z }, inverse(mounting)), 1, { x: random(), y: random(), z: random() }, 1);
    return {
      ...BLANK,
      header,
      linear_acceleration: read(9.81),
      ...(fields !== 'orientation' && { angular_velocity: read(wz) }),
      ...(fields !== 'gyro' && {
        orientation: multiply(ros.quaternionFromYaw(this.truth.yaw + 2 + random() / 50), mounting),
      }),
    };
  }
}

const gyro =
  (change: (z: number, t: number) => number): Flaw =>
  ({ angular_velocity: rates }, t) => ({ angular_velocity: { ...rates, z: change(rates.z, t) } });
const yawed =
  (by: (t: number) => number): Flaw =>
  ({ orientation }, t) => ({ orientation: multiply(ros.quaternionFromYaw(by(t)), orientation) });
const during =
  (from: number, to: number, flaw: Flaw): Flaw =>
  (sample, t) =>
    t >= from && t < to ? flaw(sample, t) : sample;
const every = (samples: number, t: number, length = 1) => Math.round(t * 50) % samples < length;
const inDegrees: Flaw = ({ angular_velocity }) => ({
  angular_velocity: mix(angular_velocity, 1 / DEG, ZERO, 0),
});

function frozen(): Flaw {
  let kept: ros.Imu | undefined;
  return (sample) => ({ ...(kept ??= sample), header: sample.header });
}

/** Holds samples back for so many periods, and stamps them when they were taken or when they are sent. */
function late(periods: number, restamped: boolean): Flaw {
  const queue: ros.Imu[] = [];
  return (sample) =>
    queue.push(sample) > periods ? { ...queue.shift(), ...(restamped && { header: sample.header }) } : [];
}

function bunched(size: number, header?: ros.Header): Flaw {
  const queue: ros.Imu[] = [];
  return (sample) =>
    queue.push({ ...sample, header: header ?? sample.header }) < size ? [] : queue.splice(0);
}

describe.each([0, 0.003])('with noise of %s', (noise) => {
  test.each<[string, Options, number, number, number]>([
    ['the default orientation', { fields: 'gyro' }, 2, 0, 0.5],
    [
      'a yaw rate and nothing else',
      { flaw: () => ({ ...BLANK, angular_velocity: { ...ZERO, z: 0.5 } }) },
      2,
      0,
      0.5,
    ],
    [
      'one orientation in 25 off',
      { fields: 'orientation', flaw: yawed((t) => 0.71 * +every(25, t)) },
      2,
      0.5,
      0,
    ],
    ['a frozen IMU', { flaw: during(1, 9, frozen()) }, 3, 0, 0.3],
    ['a frozen orientation', { fields: 'orientation', flaw: during(1, 9, frozen()) }, 3, 0, 0.3],
    ['face down', { fields: 'gyro', rpy: [Math.PI, 0, 0] }, 2, 0, 0.5],
    ['a gyro in degrees', { fields: 'gyro', flaw: inDegrees }, 2, 0, 0.5],
    ['a reversed gyro', { fields: 'gyro', flaw: gyro((z) => -z) }, 2, 0, 0.5],
    ['an all-zero quaternion', { flaw: () => ({ orientation: { ...ZERO, w: 0 } }) }, 2, 0, 0.5],
    ['a NaN orientation', { flaw: () => ({ orientation: { ...ZERO, w: NaN } }) }, 2, 0, 0.5],
    ['an IMU that falls silent', { flaw: during(1, 9, () => []) }, 2, 0, 0.5],
  ])('a rover that moves from the first sample keeps its heading with %s', (_, options, seconds, vx, wz) => {
    expect(new Run({ noise, ...options }).go(seconds, vx, wz).yawError).toBeLessThan(0.01);
  });

  describe.each(['both', 'gyro', 'orientation'] as const)('fields: %s', (fields) => {
    test('a skid is followed, and teaches no bias', () => {
      const run = new Run({ noise, fields }).go(1.5).go(3, 0.5, 0, 0.2);
      expect(run.estimator.twist.wz).toBeCloseTo(0.2, 1);
      run.go(1, 0.5).go(4, 0, 0.6, 0.3).go(5, 0.5);
      expect(run.yawError).toBeLessThan(0.02);
      expect(Math.abs(+run.health.values.bias_rad_per_s!)).toBeLessThan(0.001);
      expect([...run.troubles].join('')).toBe('');
    });

    test.each([0.06, 1])('a turn at %s rad/s while lifted is followed, and teaches no bias', (rate) => {
      const run = new Run({ noise, fields }).go(1.5).go(4, 0, 0, rate).go(1).go(5, 0.5);
      expect(run.yawError).toBeLessThan(0.02);
      expect(Math.abs(+run.health.values.bias_rad_per_s!)).toBeLessThan(0.001);
    });

    test('a lifted turn from the first sample is counted', () => {
      expect(new Run({ noise, fields }).go(2, 0, 0, 0.5).go(1.5).yawError).toBeLessThan(0.02);
    });
  });
});

test.each<[string, () => Options, RegExp?]>([
  ['a bias', () => ({ flaw: gyro((z) => z + 0.008) })],
  ['a large bias', () => ({ flaw: gyro((z) => z + 0.07) })],
  ['an offset', () => ({ flaw: gyro((z) => z + 0.3) }), /reads 0.30 rad\/s/],
  ['a bias that drifts', () => ({ flaw: gyro((z, t) => z + t * 0.0003) })],
  [
    'a bias that jumps in a drive',
    () => ({
      flaw: during(
        6,
        99,
        gyro((z) => z + 0.1),
      ),
    }),
    /gyro is set aside/,
  ],
  ['a scale error', () => ({ flaw: gyro((z) => z * 1.02) })],
  ['twice the gain', () => ({ flaw: gyro((z) => z * 2) }), /while the wheels give/],
  ['degrees', () => ({ flaw: inDegrees }), /degrees|noisy/],
  ['degrees with no noise', () => ({ noise: 0, flaw: inDegrees }), /gyro is set aside/],
  [
    'a sign that flips later',
    () => ({
      flaw: during(
        8,
        99,
        gyro((z) => -z),
      ),
    }),
    /upside down/,
  ],
  ['spikes', () => ({ flaw: gyro((z, t) => (every(25, t) ? 8 : z)) })],
  ['small, long spikes', () => ({ flaw: gyro((z, t) => z + 0.5 * +every(40, t, 3)) })],
  ['a freeze in a turn', () => ({ flaw: during(5, 99, frozen()) }), /does not change/],
  ['a freeze at rest', () => ({ flaw: during(1, 99, frozen()) }), /does not change/],
  [
    'one stuck axis',
    () => ({
      flaw: during(
        2.5,
        99,
        gyro(() => 0.002),
      ),
    }),
    /does not change/,
  ],
  ['loud noise', () => ({ noise: 0.5 }), /noisy/],
  ['honest stamps, 200 ms late', () => ({ flaw: late(10, false) })],
  ['new stamps, 100 ms late', () => ({ flaw: late(5, true) })],
  ['new stamps, 400 ms late', () => ({ flaw: late(20, true) })],
  ['bunches', () => ({ flaw: bunched(5) })],
  ['bunches with no stamps', () => ({ flaw: bunched(5, BLANK.header) })],
  ['10 Hz', () => ({ flaw: (sample, t) => (every(5, t) ? sample : []) })],
  [
    'stamps from 1980',
    () => ({ flaw: (_, t) => ({ header: { stamp: ros.timeFromMs(3.2e11 + t * 1000), frame_id: '' } }) }),
  ],
  [
    'g, on its side',
    () => ({
      rpy: [Math.PI / 2, 0, 1],
      flaw: (s) => ({ linear_acceleration: mix(s.linear_acceleration, 1 / 9.81, ZERO, 0) }),
    }),
  ],
  [
    'no accelerometer, on its side',
    () => ({ rpy: [0, Math.PI / 2, 0], flaw: () => ({ linear_acceleration: ZERO }) }),
  ],
  ['a drifting orientation', () => ({ fields: 'orientation', flaw: yawed((t) => 0.01 * t) })],
  [
    'an orientation that jumps',
    () => ({ fields: 'orientation', flaw: yawed((t) => 0.1 * Math.floor(t / 3)) }),
  ],
  [
    'an orientation that swings by a motor',
    () => ({ fields: 'both', flaw: yawed((t) => 0.3 * Math.sin(t)) }),
    /orientation is set aside/,
  ],
  [
    'a gyro that the orientation contradicts',
    () => ({
      fields: 'both',
      flaw: during(
        14,
        99,
        gyro((z) => z + 0.2),
      ),
    }),
    /gyro is set aside/,
  ],
])('the course is kept with %s', (_, options, trouble) => {
  const run = new Run({ fields: 'gyro', ...options() }).course();
  expect(run.error / 11).toBeLessThan(0.007);
  expect(run.yawError).toBeLessThan(0.02);
  if (trouble) expect([...run.troubles].join()).toMatch(trouble);
});

test('any mounting is found from gravity, and follows a skid', () => {
  const angle = fc.integer({ min: -180, max: 180 }).map((deg) => deg * DEG);
  fc.assert(
    fc.property(fc.tuple(angle, angle, angle), (rpy) => {
      expect(new Run({ fields: 'gyro', rpy }).go(1).go(2, 0, 0.5, 0.3).yawError).toBeLessThan(0.01);
    }),
    { seed: 1, numRuns: 15 },
  );
});

describe('a stated mounting', () => {
  const blind: Options = { fields: 'gyro', rpy: [2, 0, 0], flaw: () => ({ linear_acceleration: ZERO }) };
  const fixed = (parent: string, child: string, roll: number) =>
    ({
      name: child,
      type: 'fixed',
      parent,
      child,
      origin: { xyz: [0, 0, 0], rpy: [roll, 0, 0] },
      axis: [1, 0, 0],
    }) as const;

  test.each<[string, Options]>([
    ['config', { config: { odometry: { imu_rpy: [2, 0, 0] } } }],
    ['urdf', { joints: [fixed('mast', 'imu_link', 0.5), fixed('base_link', 'mast', 1.5)] }],
  ])('is taken from the %s', (source, options) => {
    const run = new Run({ ...blind, ...options }).go(1).go(2, 0, 0, 0.5);
    expect([run.yawError < 0.01, run.health.values.mounting]).toEqual([true, source]);
  });

  test('gives way to gravity if it cannot be right', () => {
    const run = new Run({
      fields: 'gyro',
      rpy: [Math.PI, 0, 0],
      joints: [fixed('base_link', 'imu_link', 0)],
    });
    expect(run.go(1).go(2, 0, 0, 0.5).yawError).toBeLessThan(0.01);
    expect(run.health.trouble).toMatch(/mounting in the urdf/);
  });
});

test.each([0.008, 0.05, 0.3])('a parked heading stays with a bias of %s rad/s', (bias) => {
  expect(new Run({ fields: 'gyro', flaw: gyro((z) => z + bias) }).go(20).worst).toBeLessThan(0.2 * DEG);
});

test('a bias that jumps while parked is taken back out of the heading, and learnt', () => {
  const run = new Run({
    fields: 'gyro',
    flaw: during(
      2,
      99,
      gyro((z) => z + 0.06),
    ),
  }).go(12);
  expect(run.yawError).toBeLessThan(0.2 * DEG);
  expect(run.health).toMatchObject({ used: 'gyro', values: { bias_rad_per_s: expect.closeTo(0.06, 2) } });
});

test.each([0.008, -0.008, 0.015, 0.02])(
  'a bias that steps by %s rad/s in a straight drive is learnt',
  (step) => {
    const flaw = during(
      5,
      99,
      gyro((z) => z + step),
    );
    const run = new Run({ fields: 'gyro', flaw }).go(1.5).go(25, 0.8);
    expect(run.error / 20).toBeLessThan(0.007);
  },
);

test('an IMU that is well again is taken back, and follows a skid', () => {
  const run = new Run({ fields: 'gyro', flaw: during(2, 5, frozen()) }).go(3, 0.5, 0.3).go(1.5, 0.5);
  expect(run.estimator.state().yaw_source).toBe('wheels');
  expect(run.go(3, 0.5).health).toMatchObject({ used: 'gyro', trouble: '' });
  expect(run.go(2, 0.5, 0, 0.3).yawError).toBeLessThan(0.02);
});

test('a verdict after a reset takes nothing back from before it', () => {
  const run = new Run({
    fields: 'gyro',
    flaw: during(
      2,
      99,
      gyro((z) => z + 0.2),
    ),
  }).go(5, 0.5);
  run.estimator.setPose((run.truth = ORIGIN));
  expect(run.go(6, 0.5).error).toBeLessThan(0.02);
});

test('absurd numbers never reach the pose', () => {
  const number = fc.oneof(fc.constantFrom(1.7e308, -1.7e308, 0, 5e-324), fc.double({ noNaN: true }));
  fc.assert(
    fc.property(fc.array(number, { minLength: 11, maxLength: 11 }), (numbers) => {
      let next = 0;
      const pick = () => numbers[next++ % 11]!;
      const vector = () => ({ x: pick(), y: pick(), z: pick() });
      const flaw = () => ({
        angular_velocity: vector(),
        linear_acceleration: vector(),
        orientation: { ...vector(), w: pick() },
      });
      expect(new Run({ flaw: during(1, 2, flaw) }).go(4, 0.5).yawError).toBeLessThan(0.02);
    }),
    { seed: 2, numRuns: 20 },
  );
});
