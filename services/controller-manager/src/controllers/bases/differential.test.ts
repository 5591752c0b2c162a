import { describe, expect, it } from 'vitest';
import { Rig, type RigOptions } from '../test-rig.ts';

const twist = (x: number, z = 0) => ({ linear: { x }, angular: { z } });

function robot(parameters: object = {}, options: Partial<RigOptions> = {}) {
  return Rig.start({
    type: 'diff_drive_controller/DiffDriveController',
    joints: { left: {}, right: {} },
    parameters: {
      left_wheel_names: ['left'],
      right_wheel_names: ['right'],
      wheel_separation: 0.5,
      wheel_radius: 0.1,
      ...parameters,
    },
    ...options,
  });
}
const expectWheels = (rig: Rig, left: number, right: number) =>
  expect(rig.commands('velocity', 'left', 'right')).toEqual([
    expect.closeTo(left, 6),
    expect.closeTo(right, 6),
  ]);

describe('commands', () => {
  it.each([
    ['cmd_vel', { twist: twist(1, 2) }],
    ['cmd_vel', twist(1, 2)],
    ['cmd_vel_unstamped', twist(1, 2)],
  ])('on %s as %j give rad/s', async (topic, message) => {
    const rig = await robot();
    rig.stream(topic, message, 0.1);
    expectWheels(rig, 5, 15);
  });

  it('apply the calibration multipliers', async () => {
    const rig = await robot({ wheel_separation_multiplier: 2, left_wheel_radius_multiplier: 0.5 });
    rig.stream('cmd_vel', twist(1, 1), 0.1);
    expectWheels(rig, 10, 15);
  });

  it("keep the arc at the URDF's velocity limit", async () => {
    const rig = await robot({}, { joints: { left: { velocity: 6 }, right: { velocity: 6 } } });
    rig.stream('cmd_vel', twist(1, 2), 0.1);
    expectWheels(rig, 2, 6);
  });

  it('ramp from the last output: 10 s to 1 m/s at 0.1 m/s²', async () => {
    const rig = await robot({ 'linear.x.max_acceleration': 0.1, publish_limited_velocity: true });
    rig.stream('cmd_vel', twist(1), 5);
    expect(rig.last('cmd_vel_out').twist.linear.x).toBeCloseTo(0.5, 2);
    rig.stream('cmd_vel', twist(1), 5.1);
    expectWheels(rig, 10, 10);
  });

  it('brake at once from a speed that the wheels could not reach', async () => {
    const joints = { left: { velocity: 10 }, right: { velocity: 10 } };
    const rig = await robot({ 'linear.x.max_acceleration': 2 }, { joints });
    rig.stream('cmd_vel', twist(9), 4);
    rig.stream('cmd_vel', twist(0), 0.6);
    expectWheels(rig, 0, 0);
  });

  it('time out by arrival, though stamped an hour ahead', async () => {
    const rig = await robot();
    rig.send('cmd_vel', { header: { stamp: rig.stamp(3600) }, twist: twist(1) });
    rig.run(0.45);
    expectWheels(rig, 10, 10);
    rig.run(0.1);
    expectWheels(rig, 0, 0);
  });

  it('are refused with a stamp older than the time-out', async () => {
    const rig = await robot();
    rig.run(5);
    rig.stream('cmd_vel', { header: { stamp: rig.stamp(-2) }, twist: twist(1) }, 0.1);
    expectWheels(rig, 0, 0);
    expect(rig.errors()).toContain('header.stamp');
  });

  it.each([
    '{"linear":{"x":null}}',
    '{"linear":{"x":NaN}}',
    '{"angular":{"z":1e999}}',
    '{"linear":{"x":1e308}}',
  ])('like %s neither keep the base moving nor reach its pose', async (payload) => {
    const rig = await robot({ open_loop: true });
    rig.send('cmd_vel', twist(1));
    rig.stream('cmd_vel', payload, 1);
    expectWheels(rig, 0, 0);
    expect(rig.pose('odom')).toEqual({ x: expect.closeTo(0.5, 1), y: 0, yaw: 0 });
  });

  it('from a sender at rest do not interrupt one that drives', async () => {
    const rig = await robot();
    rig.send('cmd_vel', { ...twist(1), meta: { source: 'planner' } });
    rig.stream('cmd_vel', { ...twist(0), meta: { source: 'pad' } }, 0.2);
    expectWheels(rig, 10, 10);
  });

  it('are forgotten at the e-stop, ramp and all', async () => {
    const rig = await robot({ cmd_vel_timeout: 60, 'linear.x.max_acceleration': 1 });
    rig.stream('cmd_vel', twist(1), 2);
    rig.estop(true);
    rig.stream('cmd_vel', twist(1), 0.1);
    rig.estop(false);
    rig.run(0.02);
    expectWheels(rig, 0, 0);
  });
});

describe('odometry', () => {
  it.each([{}, { position_feedback: false }, { open_loop: true }])(
    'follows a circle with %j',
    async (feedback) => {
      const rig = await robot(feedback);
      rig.stream('cmd_vel', twist(1, 0.5), Math.PI);
      const { x, y, yaw } = rig.pose('odom');
      expect([x, y, yaw]).toEqual([2, 2, Math.PI / 2].map((value) => expect.closeTo(value, 1)));
      expect(Math.hypot(x, y - 2)).toBeCloseTo(2, 6);
      expect(rig.last('odom').twist.twist.angular.z).toBeCloseTo(0.5, 6);
    },
  );

  it('does not jump when the encoders start far from zero', async () => {
    const rig = await robot({}, { joints: { left: { start: 500 }, right: { start: -70 } } });
    rig.run(0.2);
    expect(rig.pose('odom')).toEqual({ x: 0, y: 0, yaw: 0 });
  });

  it('loses no travel to a gap in the readings', async () => {
    const rig = await robot();
    rig.stream('cmd_vel', twist(1), 0.5);
    rig.unreadable.add('left').add('right');
    rig.stream('cmd_vel', twist(1), 0.2);
    rig.unreadable.clear();
    rig.stream('cmd_vel', twist(0), 0.2);
    expect(rig.pose('odom').x).toBeCloseTo(rig.position('left') * 0.1, 9);
  });

  it('names its frames and fills the diagonals', async () => {
    const rig = await robot({ tf_frame_prefix: 'one', pose_covariance_diagonal: [1, 2, 3, 4, 5, 6] });
    rig.run(0.1);
    const frames = { header: { frame_id: 'one/odom' }, child_frame_id: 'one/base_link' };
    expect(rig.last('odom')).toMatchObject(frames);
    expect(rig.last('/tf').transforms).toMatchObject([frames]);
    expect([0, 1, 7, 35].map((index) => rig.last('odom').pose.covariance[index])).toEqual([1, 0, 2, 6]);
  });
});

describe('parameters', () => {
  it('that change nothing are reported', async () => {
    const rig = await robot({
      wheels_per_side: 1,
      use_stamped_vel: false,
      linear: { x: { has_jerk_limits: false, max_jerk: 0, max_velocity: NaN } },
    });
    expect(rig.unused()).toEqual(['linear.x.max_jerk', 'use_stamped_vel', 'wheels_per_side']);
  });

  it.each([
    [{ right_wheel_names: ['left'] }, 'left is in left_wheel_names too'],
    [{ left_wheel_names: ['left', 'left'] }, 'repeats left'],
    [{ left_wheel_names: ['left', 'middle'] }, 'has 1 wheels'],
    [{ wheel_radius: 0 }, 'wheel_radius'],
    [{ 'linear.x.min_velocity': 0.2 }, 'min_velocity'],
    [{ linear: { x: { has_acceleration_limits: true, max_deceleration: 0 } } }, 'not stop'],
  ])('like %j are refused', async (parameters, cause) => {
    await expect(robot(parameters)).rejects.toThrow(cause);
  });
});
