import { describe, expect, it } from 'vitest';
import { Rig, type RigOptions } from '../test-rig.ts';

const twist = (x: number, z = 0) => ({ linear: { x }, angular: { z } });
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 4));

const ACKERMANN = 'ackermann_steering_controller/AckermannSteeringController';
const joints = { drive_r: {}, drive_l: {}, steer_r: {}, steer_l: {} };
const kinds = {
  bicycle: {
    type: 'bicycle_steering_controller/BicycleSteeringController',
    parameters: {
      traction_joints_names: ['drive_r'],
      steering_joints_names: ['steer_r'],
      traction_wheel_radius: 0.5,
    },
  },
  tricycle: {
    type: 'tricycle_steering_controller/TricycleSteeringController',
    parameters: {
      traction_joints_names: ['drive_r', 'drive_l'],
      steering_joints_names: ['steer_r'],
      traction_wheels_radius: 0.5,
      traction_track_width: 1,
    },
  },
  car: {
    type: ACKERMANN,
    parameters: {
      traction_joints_names: ['drive_r', 'drive_l'],
      steering_joints_names: ['steer_r', 'steer_l'],
      traction_wheels_radius: 0.5,
      traction_track_width: 1,
    },
  },
};

function base(kind: keyof typeof kinds, more: object = {}, options: Partial<RigOptions> = {}) {
  const { type, parameters } = kinds[kind];
  return Rig.start({ type, joints, parameters: { wheelbase: 2, ...parameters, ...more }, ...options });
}
const steering = (rig: Rig) => rig.commands('position', 'steer_r', 'steer_l');
const traction = (rig: Rig) => rig.commands('velocity', 'drive_r', 'drive_l');

describe('an Ackermann base', () => {
  it.each(['reference', 'reference_unstamped'])('steers its inner wheel more, told on %s', async (topic) => {
    const rig = await base('car');
    rig.stream(topic, twist(1, 0.1), 0.1);
    expect(rig.last('controller_state')).toMatchObject({
      steering_angle_command: near(0.1882, 0.2075),
      steer_positions: near(0.1882, 0.2075),
      traction_command: near(2.1, 1.9),
      traction_wheels_velocity: near(2.1, 1.9),
    });
  });

  it('steers the other way for the same yaw rate in reverse', async () => {
    const rig = await base('car');
    rig.stream('reference', twist(-1, 0.1), 0.1);
    expect([...steering(rig), ...traction(rig)]).toEqual(near(-0.2075, -0.1882, -1.9, -2.1));
  });

  it.each([
    [true, 'rear', 'front'],
    [false, 'front', 'rear'],
  ])('takes the older names with front_steering %s', async (front_steering, driven, steered) => {
    const parameters = {
      front_steering,
      wheelbase: 2,
      [`${driven}_wheels_names`]: ['drive_r', 'drive_l'],
      [`${steered}_wheels_names`]: ['steer_r', 'steer_l'],
      [`${driven}_wheel_track`]: 2,
      [`${steered}_wheel_track`]: 1,
      [`${driven}_wheels_radius`]: 0.5,
      [`${steered}_wheels_radius`]: 0.1,
    };
    const rig = await Rig.start({ type: ACKERMANN, joints, parameters });
    rig.stream('reference', twist(1, 0.1), 0.1);
    expect([...steering(rig), ...traction(rig)]).toEqual(near(0.1882, 0.2075, 2.2, 1.8));
    expect(rig.unused()).toEqual([`${steered}_wheels_radius`]);
  });

  it('turns as tightly as the inner joint allows, about one centre', async () => {
    const limit = { lower: -Math.PI / 4, upper: Math.PI / 4 };
    const rig = await base(
      'car',
      { open_loop: true },
      { joints: { ...joints, steer_r: limit, steer_l: limit } },
    );
    rig.stream('reference', twist(1, 5), 0.1);
    // The centre is 2 m from the inner pivot, 2.5 m from the centre line and 3 m from the outer pivot.
    expect([...steering(rig), ...traction(rig)]).toEqual(near(Math.atan(2 / 3), Math.PI / 4, 2.4, 1.6));
    expect(rig.last('odometry').twist.twist.angular.z).toBeCloseTo(0.4);
  });

  it('stays on its arc while it ramps up and down', async () => {
    const rig = await base('car', { 'linear.x.max_acceleration': 1 });
    for (const message of [twist(1, 0.1), twist(1, 0.1), twist(0)]) {
      rig.stream('reference', message, 0.2);
      expect(steering(rig)).toEqual(near(0.1882, 0.2075));
    }
    expect(traction(rig)[0]).toBeCloseTo(0.42, 1);
  });

  it('at the time-out stops its wheels and its open-loop pose, and keeps its steering', async () => {
    const rig = await base('car', { open_loop: true });
    rig.send('reference', twist(1.5, 0.3));
    rig.run(1.1);
    const [angles, pose] = [steering(rig), rig.pose('odometry')];
    rig.run(1);
    expect(traction(rig)).toEqual([0, 0]);
    expect(steering(rig)).toEqual(near(Math.atan(2 / 5.5), Math.atan(2 / 4.5)));
    expect([steering(rig), rig.pose('odometry')]).toEqual([angles, pose]);
  });

  it('uses a command for one update with a time-out of 0', async () => {
    const rig = await base('car', { reference_timeout: 0 });
    rig.send('reference', twist(1));
    rig.run(1);
    expect(rig.position('drive_r')).toBeCloseTo(2 * 0.01);
  });

  it('waits for steering that is far off, if told to', async () => {
    const rig = await base('car', { reduce_wheel_speed_until_steering_reached: true });
    rig.blocked.add('steer_r').add('steer_l');
    rig.stream('reference', twist(1, Math.tan(Math.PI / 3) / 2), 0.1);
    const speed = () => (traction(rig)[0]! + traction(rig)[1]!) / 4;
    expect(speed()).toBeCloseTo(Math.cos(Math.PI / 3) / Math.cos(Math.PI / 6));
    rig.blocked.clear();
    rig.run(0.1);
    expect(speed()).toBeCloseTo(1);
  });
});

describe.each(['bicycle', 'tricycle', 'car'] as const)('the pose of a %s', (kind) => {
  it.each([
    [100, {}],
    [20, {}],
    [100, { position_feedback: true }],
    [100, { open_loop: true }],
  ])('stays on a circle of 2 m at %d Hz with %j', async (updateRate, feedback) => {
    const rig = await base(kind, feedback, { updateRate });
    rig.stream('reference', twist(1, 0.5), 2);
    rig.stream('reference', twist(0), 0.2);
    const { x, y, yaw } = rig.pose('odometry');
    expect([x, y, yaw]).toEqual(near(2 * Math.sin(1), 2 - 2 * Math.cos(1), 1));
    expect(rig.last('tf_odometry').transforms[0].transform.translation).toMatchObject({ x, y });
  });
});

it.each<[keyof typeof kinds, object, string]>([
  ['car', { steering_joints_names: ['steer_r'] }, 'two steering joints, right and then left'],
  ['car', { traction_joints_state_names: ['drive_r'] }, 'traction_joints_state_names'],
  ['car', { steering_joints_names: ['steer_r', 'drive_l'] }, 'drive_l is in traction_joints_names too'],
  ['tricycle', { traction_track_width: 0 }, 'a tricycle needs it (or wheel_track)'],
  ['bicycle', { traction_joints_names: [] }, 'rear_wheels_names'],
  ['bicycle', { traction_joints_names: ['a', 'b', 'c', 'd', 'e'] }, 'traction_joints_names'],
])('refuses a %s with %j', async (kind, parameters, cause) => {
  await expect(base(kind, parameters)).rejects.toThrow(cause);
});

it('reports older names that newer ones override', async () => {
  const rig = await base('tricycle', { wheel_track: 9, front_steering: true, steering_track_width: 1 });
  expect(rig.unused()).toEqual(['front_steering', 'steering_track_width', 'wheel_track']);
});
