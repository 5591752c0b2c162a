import { makeConfig, writtenFromRos, type ConfigDraft } from '@swervebus/config';
import { describe, expect, it } from 'vitest';
import { Catalog, fitsType } from './catalog.ts';
import { Registry } from './interfaces/registry.ts';
import { throttle } from './throttle.ts';

const registry = new Registry('humble');
const catalogOf = (draft: ConfigDraft, namespace = '/') =>
  new Catalog(makeConfig(draft), registry, namespace);
const written = (ros: ConfigDraft['ros']) => writtenFromRos(makeConfig({ ros }).ros);

describe('what ROS may write', () => {
  it('is cmd_vel, imu and the e-stop by default', () => {
    expect(written({})).toEqual(['cmd_vel', 'imu', 'safety/estop']);
  });

  it('takes in the output of a replaced service', () => {
    expect(written({ from_ros: [], replaces: 'gamepad' })).toEqual(['swerve']);
    expect(written({ from_ros: [], replaces: 'swerve-ik' })).toEqual([
      'swerve_FL',
      'swerve_FR',
      'swerve_BL',
      'swerve_BR',
    ]);
    expect(written({ from_ros: [], replaces: 'swerve-control' })).toEqual(['can_msg']);
  });

  it('names requests and actions one by one, or by their server', () => {
    expect(written({ from_ros: ['odometry/*', 'left/arm/follow_joint_trajectory'] })).toEqual([
      'odometry/reset/request',
      'left/arm/follow_joint_trajectory/send_goal/request',
      'left/arm/follow_joint_trajectory/cancel_goal/request',
    ]);
    expect(written({ from_ros: ['controller_manager/*'] })).toContain(
      'controller_manager/switch_controller/request',
    );
  });

  it.each<[ConfigDraft['ros'], RegExp]>([
    [{ from_ros: ['cmd_vle'] }, /did you mean .+cmd_vel/],
    [{ from_ros: ['#'] }, /no topic, request or action/],
    [{ from_ros: ['safety/state'] }, /with a ROS type/],
    [{ topics: { battery: {} } }, /needs a type/],
    [{ topics: { cmd_vel: { max_rate_hz: 5 } } }, /must not be lost/],
    [{ topics: { cmd_vel: { kind: 'state' } } }, /is command in the topic table/],
    [{ remap: { odom: '2d odom' } }, /letters, digits/],
    [{ static_peers: ['base'] }, /needs `network: true`/],
  ])('refuses %j', (ros, error) => {
    expect(() => makeConfig({ ros })).toThrow(error);
  });
});

describe('names', () => {
  it('puts topics in the ROS namespace, except those that ROS keeps global', () => {
    const catalog = catalogOf({ ros: { remap: { odom: 'wheel/odometry', imu: '/imu/data' } } }, 'rover1');
    const pairs = { cmd_vel: '/rover1/cmd_vel', tf: '/tf', odom: '/rover1/wheel/odometry', imu: '/imu/data' };
    for (const [bus, ros] of Object.entries(pairs)) {
      expect([catalog.rosName(bus), catalog.busName(ros)]).toEqual([ros, bus]);
    }
    expect(catalog.node).toBe('/rover1/swervebus');
    expect(['/cmd_vel', '/rover1/odom', '/rover1/#'].map((name) => catalog.busName(name))).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  it('refuses two topics under one name, and a name that ROS cannot take', () => {
    expect(() => catalogOf({ ros: { remap: { odom: 'imu' } } })).toThrow(/would both be \/imu/);
    expect(() => catalogOf({ ros: { topics: { 'vesc/70/status': { type: 'std_msgs/Empty' } } } })).toThrow(
      /ros.remap/,
    );
  });

  it('treats an input of the mux as a command', () => {
    const catalog = catalogOf({
      mux: { topics: { nav: { topic: '/cmd_vel_nav', priority: 5 } } },
      ros: { topics: { cmd_vel_nav: { type: 'geometry_msgs/msg/Twist' } } },
    });
    expect(catalog.topic('cmd_vel_nav')?.kind).toBe('command');
  });
});

it('thins 50 Hz to 20 Hz, for each of two senders that share a topic', () => {
  const isDue = throttle(50);
  const passed = { base_link: 0, arm: 0 };
  for (let now = 0; now < 10_000; now += 20) {
    for (const child_frame_id of ['base_link', 'arm'] as const) {
      if (isDue({ transforms: [{ child_frame_id }] }, now)) passed[child_frame_id]++;
    }
  }
  expect(passed).toEqual({ base_link: 200, arm: 200 });
});

it("gives a controller's reference the type of its message, and leaves a team's own wrench alone", () => {
  const config = makeConfig({ ros: { topics: { 'wrist/wrench': { type: 'geometry_msgs/msg/Wrench' } } } });
  const catalog = new Catalog(config, new Registry('jazzy'), '/');
  const reference = catalog.topic('pid/reference')!;
  const setPoints = { dof_names: [], values: [1], values_dot: [] };
  expect(catalog.typeNameOf(reference, setPoints)).toBe('control_msgs/msg/MultiDOFCommand');
  expect(catalog.typeNameOf(reference, { linear: { x: 1 } })).toBe('geometry_msgs/msg/TwistStamped');
  expect(fitsType(reference, setPoints, 'geometry_msgs/msg/TwistStamped')).toBe(false);
  expect(fitsType(reference, { linear: { x: 1 } }, 'geometry_msgs/msg/Twist')).toBe(true);
  expect(catalog.topic('wrist/wrench')?.schema.safeParse({ force: { x: 1 } }).success).toBe(true);
});
