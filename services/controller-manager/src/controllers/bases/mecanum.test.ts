import { mecanumSpeeds, mecanumTwist } from '@swervebus/kinematics';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Rig } from '../test-rig.ts';

const WHEELS = ['front_left', 'front_right', 'rear_right', 'rear_left'];
const KINEMATICS = { wheels_radius: 0.1, sum_of_robot_center_projection_on_X_Y_axis: 0.5 };
const PARAMETERS = {
  ...Object.fromEntries(WHEELS.map((wheel) => [`${wheel}_wheel_command_joint_name`, wheel])),
  kinematics: KINEMATICS,
  reference_timeout: 0.5,
};
const TYPE = 'mecanum_drive_controller/MecanumDriveController';
const JOINTS = Object.fromEntries(WHEELS.map((wheel) => [wheel, { velocity: 20 }]));

const start = (parameters: object = {}) =>
  Rig.start({ type: TYPE, parameters: { ...PARAMETERS, ...parameters }, joints: JOINTS });
const near = (values: number[]) => values.map((value) => expect.closeTo(value, 9));

it.each([
  ['forward', { linear: { x: 1 } }, {}, [10, 10, 10, 10]],
  ['left', { linear: { y: 1 } }, {}, [-10, 10, -10, 10]],
  ['on the spot', { angular: { z: 1 } }, {}, [-5, 5, 5, -5]],
  ['too fast, on the same path', { linear: { x: 3, y: 1 } }, {}, [10, 20, 10, 20]],
  ['about its front left wheel', { angular: { z: 1 } }, { x: 0.3, y: 0.2 }, [0, 4, 10, -6]],
  ['with a base frame that faces left', { linear: { x: 1 } }, { theta: Math.PI / 2 }, [-10, 10, -10, 10]],
])('drives %s', async (_, twist, base_frame_offset, speeds) => {
  const rig = await start({ kinematics: { ...KINEMATICS, base_frame_offset } });
  rig.stream('reference', twist, 0.1);
  expect(rig.commands('velocity', ...WHEELS)).toEqual(near(speeds));
  expect(rig.last('controller_state').back_left_wheel_velocity).toBeCloseTo(speeds[3] ?? NaN);
});

it('reckons a sideways half circle from a pose that was set, and stops at its time-out', async () => {
  const rig = await start();
  rig.send('set_odometry/request', { x: 10 });
  rig.stream('reference', { linear: { y: 0.5 }, angular: { z: 1 } }, Math.PI);
  expect(rig.pose('odometry')).toMatchObject({ x: expect.closeTo(9, 1), y: expect.closeTo(0, 1) });
  expect(rig.last('tf_odometry').transforms[0].child_frame_id).toBe('base_link');
  rig.run(0.6);
  expect(rig.commands('velocity', ...WHEELS)).toEqual(near([0, 0, 0, 0]));
});

it("offers ROS's references in a chain", async () => {
  const rig = await Rig.start({
    type: 'velocity_controllers/JointGroupVelocityController',
    parameters: { joints: ['base/linear/x', 'base/linear/y', 'base/angular/z'] },
    others: { base: { type: TYPE, ...PARAMETERS } },
    joints: JOINTS,
  });
  rig.stream('commands', { data: [0, 1, 0] }, 0.1);
  expect(rig.commands('velocity', ...WHEELS)).toEqual(near([-10, 10, -10, 10]));
});

it('refuses one joint in two corners', async () => {
  await expect(start({ rear_left_wheel_command_joint_name: 'front_left' })).rejects.toThrow(
    /rear_left_wheel_command_joint_name: front_left is front_left_wheel_command_joint_name too/,
  );
});

it('measures the twist that it drives, wherever the base frame is', () => {
  const value = fc.double({ min: -3, max: 3, noNaN: true });
  const twists = fc.record({ vx: value, vy: value, wz: value });
  const property = fc.property(twists, fc.record({ x: value, y: value, yaw: value }), (twist, baseFrame) => {
    const geometry = { leverArm: 0.4, baseFrame };
    const { vx, vy, wz } = mecanumTwist(mecanumSpeeds(twist, geometry), geometry);
    expect([vx, vy, wz]).toEqual(near([twist.vx, twist.vy, twist.wz]));
  });
  fc.assert(property, { seed: 1 });
});
