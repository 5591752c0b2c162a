import { expect, it } from 'vitest';
import { Rig, type RigJoint } from '../test-rig.ts';

const corners = ['fr', 'fl', 'rr', 'rl'];
const drives = corners.map((corner) => `${corner}_drive`);
const steers = corners.map((corner) => `${corner}_steer`);
const twist = (x: number, y: number, z: number) => ({ linear: { x, y }, angular: { z } });
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 6));

function rover(steer: RigJoint = {}, drive: RigJoint = {}, more: object = {}) {
  return Rig.start({
    type: 'swervebus/SwerveController',
    joints: Object.fromEntries([
      ...drives.map((name) => [name, drive]),
      ...steers.map((name) => [name, steer]),
    ]),
    parameters: {
      traction_joints_names: drives,
      steering_joints_names: steers,
      wheelbase: 0.8,
      track_width: 0.6,
      traction_wheels_radius: 0.1,
      ...more,
    },
  });
}

it('turns on the spot with the least steering, and keeps its angles when it stops', async () => {
  const rig = await rover();
  const angle = Math.atan(0.8 / 0.6);
  rig.stream('reference', twist(0, 0, 2), 0.1);
  expect(rig.commands('velocity', ...drives)).toEqual(near(10, -10, 10, -10));
  rig.run(1);
  expect(rig.commands('velocity', ...drives)).toEqual(near(0, 0, 0, 0));
  expect(rig.commands('position', ...steers)).toEqual(near(angle, -angle, -angle, angle));
});

it('reckons a sideways arc', async () => {
  const rig = await rover();
  rig.stream('reference', twist(0, 1, 0.5), 2);
  const { x, y } = rig.pose('odometry');
  expect(Math.hypot(x + 2, y)).toBeCloseTo(2, 6);
  expect(rig.pose('odometry').yaw).toBeCloseTo(1, 1);
});

it('steers past a quarter turn if its joints can, and reverses if they cannot', async () => {
  const sweep = (rig: Rig) => {
    for (const angle of [1, 1.5, 1.7])
      rig.stream('reference', twist(Math.cos(angle), Math.sin(angle), 0), 0.1);
    return [...rig.commands('position', 'fl_steer'), ...rig.commands('velocity', 'fl_drive')];
  };
  expect(sweep(await rover({ lower: -3, upper: 3 }))).toEqual(near(1.7, 10));
  expect(sweep(await rover({ lower: -1.57, upper: 1.57 }))).toEqual(near(1.7 - Math.PI, -10));
});

it('keeps reversed wheels under the velocity limit, and the direction of travel', async () => {
  const rig = await rover({}, { velocity: 5 });
  rig.stream('reference', twist(-1, 0.5, 1), 0.5);
  expect(Math.min(...rig.commands('velocity', ...drives))).toBeCloseTo(-5, 6);
  const { linear, angular } = rig.last('odometry').twist.twist;
  expect([linear.x / angular.z, linear.y / angular.z]).toEqual(near(-1, 0.5));
});

it('holds all wheels for one module that is stuck, and then ramps from rest', async () => {
  const rig = await rover({}, {}, { 'linear.y.max_acceleration': 1 });
  rig.blocked.add('rl_steer');
  rig.stream('reference', twist(0, 1, 0), 2);
  expect(rig.commands('velocity', ...drives)).toEqual(near(0, 0, 0, 0));
  rig.blocked.clear();
  rig.stream('reference', twist(0, 1, 0), 0.1);
  expect(Math.abs(rig.commands('velocity', 'fl_drive')[0]!)).toBeCloseTo(1, 0);
});

it('refuses modules that cannot point every way', async () => {
  await expect(rover({ lower: -1, upper: 1 })).rejects.toThrow('fr_steer turns from -1 to 1 rad');
});
