import { existsSync, globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { Registry } from '../../services/ros2-bridge/src/interfaces/registry.ts';
import { typeHash } from '../../services/ros2-bridge/src/interfaces/type-hash.ts';
import { cli, DRIVE_SERVICES, ROOT, sleep } from '../harness/index.ts';
import { ACTION, ACTION_TYPE, ARM } from '../ros/arm.ts';
import { buildShim } from '../ros/build-peers.ts';
import { BOOL, FORWARD, isForward, near, Rig, STRING, TWIST } from '../ros/rig.ts';
import { buildAgainst, installRos, libraryPath, type Distro } from './install.ts';
import { Puppet, startPython } from './puppet.ts';

const STAMPED = 'geometry_msgs/msg/TwistStamped';
const IMU = 'sensor_msgs/msg/Imu';
const IMAGE = 'sensor_msgs/msg/Image';
const SCAN = 'sensor_msgs/msg/LaserScan';
const RANGE = 'sensor_msgs/msg/Range';
const ROS = {
  from_ros: [
    ...['cmd_vel', 'imu', 'safety/estop', 'image', 'scan', 'range', 'mode', 'label'],
    ...['odometry/reset', 'controller_manager/*', ACTION.slice(1)],
  ],
  topics: {
    image: { type: IMAGE, bytes: 'base64' },
    scan: { type: SCAN, keep_infinity: true },
    range: { type: RANGE },
    mode: { type: STRING, latched: true },
    label: { type: STRING },
  },
};

/** The bridge is told nothing of the distro: neither `ros.distro` nor ROS_DISTRO. */
export function checkAgainst(distro: Distro): void {
  let prefix: string;
  let rig: Rig;
  let bridgeVariables: Record<string, string> = {};
  /** It stays throughout, as the daemon of the `ros2` command does. */
  let observer: Puppet;
  const nodes: Puppet[] = [];
  const node = () => nodes[nodes.push(new Puppet(rig.namespace, prefix, `node_${nodes.length}`)) - 1];
  const call = (service: string, type: string, ask: object = {}) => observer.ask('call', service, type, ask);

  beforeAll(async () => {
    // Jazzy's run has the shim on Jazzy's own Fast DDS 2.14, and Kilted's has it on the system's.
    const isOnOwnDds = distro === 'jazzy';
    [prefix] = await Promise.all([installRos(distro), isOnOwnDds || buildShim()]);
    if (isOnOwnDds) bridgeVariables = { LD_LIBRARY_PATH: libraryPath(prefix) };
    rig = await Rig.start({
      services: ['simulator', ...DRIVE_SERVICES, 'odometry'],
      config: { ros: ROS },
      // Real-time services would starve the Python nodes, and no deadline is judged here.
      variables: { SWERVEBUS_PRIORITY: 'normal' },
      typedPeers: false,
      ...(isOnOwnDds && {
        bin: await buildAgainst(prefix),
        bridgeVariables,
      }),
    });
    const libraries = readFileSync(`/proc/${rig.bridge.child.pid}/maps`, 'utf8');
    expect(libraries.includes(`${prefix}/lib/libfastrtps.so.2.14`)).toBe(isOnOwnDds);
    observer = new Puppet(rig.namespace, prefix, 'observer');
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail')
      console.log(rig.bridge.stderr.slice(-3000), rig.probe.last('safety/state'));
    rig.probe.stopStreams();
    const leaving = nodes.splice(0);
    await Promise.all(leaving.map((each) => each.leave()));
    expect([observer, ...leaving].map(({ complaints }) => complaints).join('')).toBe('');
  });
  afterAll(() => rig?.stop());

  /** What ROS's own build wrote beside a type's definition. Undefined if the wheels lack the type. */
  function hashOf(type: string): string | undefined {
    const file = join(prefix, 'share', `${type.replace(/_(Request|Response)$/, '')}.json`);
    if (!existsSync(file)) return undefined;
    const { type_hashes } = JSON.parse(readFileSync(file, 'utf8'));
    return type_hashes.find(({ type_name }) => type_name === type).hash_string;
  }

  it('brings the simulated rover within 5 cm of three poses', async () => {
    const poses = ['0.5,0,0', '0.9,0.3,0.3', '0.4,0.3,0'];
    const example = join(ROOT, 'examples', 'ros2', 'go_to_goal.py');
    for (const pose of poses) {
      const driver = startPython(rig.namespace, prefix, [example, pose]);
      await driver.printed(/reached/);
      expect([await driver.exited, driver.stderr]).toEqual([0, '']);
      const { position, orientation } = (await rig.probe.next('sim/pose')).json.pose.pose;
      const [x, y, heading] = pose.split(',').map(Number);
      expect(Math.hypot(position.x - x, position.y - y), pose).toBeLessThan(0.05);
      expect(Math.abs(2 * Math.atan2(orientation.z, orientation.w) - heading), pose).toBeLessThan(0.1);
    }
  });

  it('lists the node, its topics and its services, with the hashes that ROS has', async () => {
    await expect.poll(() => observer.ask('nodes')).toContain('/swervebus');
    expect(await observer.ask('topics')).toMatchObject({
      '/cmd_vel': [TWIST],
      '/odom': ['nav_msgs/msg/Odometry'],
      '/tf': ['tf2_msgs/msg/TFMessage'],
    });
    expect(await observer.ask('services', 'swervebus')).toMatchObject({
      '/odometry/reset': ['std_srvs/srv/Empty'],
      '/swervebus/get_parameters': ['rcl_interfaces/srv/GetParameters'],
    });
    const endpoints = (await observer.ask('endpoints'))
      .filter(({ node, topic }) => node === 'swervebus' && topic !== 'ros_discovery_info')
      .map(({ type, hash }) => ({ type: type.replace(/dds_::|_$/g, '').replaceAll('::', '/'), hash }))
      .filter(({ type }) => hashOf(type));
    expect(new Set(endpoints.map(({ type }) => type)).size).toBeGreaterThan(25);
    expect(endpoints.filter(({ type, hash }) => hash !== hashOf(type))).toEqual([]);
  });

  it('has the same definition of every message that both know', () => {
    const registry = new Registry(distro);
    const types = globSync('*/msg/*.json', { cwd: join(prefix, 'share') })
      .map((file) => file.replace('.json', ''))
      .filter((type) => registry.has(type));
    expect(types.length).toBeGreaterThan(100);
    expect(types.filter((type) => typeHash(registry.get(type)) !== hashOf(type))).toEqual([]);
  });

  it('drives by TwistStamped, by Twist, and by both at once, and offers only the types in use', async () => {
    const types = async () => (await observer.ask('topics'))['/cmd_vel'].toSorted();
    const nav2 = node();
    const odom = nav2.listen('/odom', 'nav_msgs/msg/Odometry');
    await (
      await nav2.publisher('/cmd_vel', STAMPED)
    )({ twist: FORWARD }, 0.05);
    await rig.stack.wire.next(isForward);
    await odom(({ twist }) => near(twist.twist.linear.x, 0.4, 0.02));
    await expect.poll(types).toEqual([STAMPED]);

    await (
      await node().publisher('/cmd_vel', TWIST)
    )({ linear: { x: 0.25 } }, 0.05);
    await rig.probe.next('cmd_vel', ({ linear }) => linear?.x === 0.25);
    await rig.probe.next('cmd_vel', ({ twist }) => twist?.linear.x === 0.4);
    expect((await observer.ask('nodes')).filter((name) => name === '/swervebus')).toHaveLength(1);

    await nav2.leave();
    await expect.poll(types).toEqual([TWIST]);
    await rig.probe.next('cmd_vel', ({ linear }) => linear?.x === 0.25);
  });

  it('takes a best-effort IMU, a scan with no returns, and a type that Humble has otherwise', async () => {
    const sensors = node();
    const stream = async (topic: string, type: string, message: object) =>
      (await sensors.publisher(topic, type, { reliable: false }))(message, 0.05);
    await stream('/imu', IMU, { header: { frame_id: 'gyro' }, linear_acceleration: { z: 9.5 } });
    await stream('/scan', SCAN, { ranges: [1.5, 'inf', '-inf', 'nan'] });
    await stream('/range', RANGE, { range: 2, variance: 0.25 });
    const imu = await rig.probe.next('imu', ({ header }) => header.frame_id === 'gyro');
    expect(imu.json.linear_acceleration.z).toBe(9.5);
    expect((await rig.probe.next('scan')).json.ranges).toEqual([1.5, 'Infinity', '-Infinity', null]);
    expect((await rig.probe.next('range')).json).toMatchObject({ range: 2, variance: 0.25 });
  });

  it('gives late readers what is latched, whichever side wrote it last', async () => {
    rig.probe.publish('mode', { data: 'manual' }, { retain: true, qos: 1 });
    await rig.probe.next('mode');
    const writer = node();
    const changed = rig.probe.next('mode', ({ data }) => data === 'auto');
    await (
      await writer.publisher('/mode', STRING, { latched: true })
    )({ data: 'auto' });
    await changed;
    // It publishes once, before anything can have matched, on a topic that the config does not call latched.
    const label = rig.probe.next('label');
    await (
      await writer.publisher('/label', STRING, { latched: true }, 0)
    )({ data: '45°C' });
    expect((await label).json.data).toBe('45°C');
    await writer.leave();

    const late = node();
    expect(await late.listen('/mode', STRING, { latched: true })()).toEqual({ data: 'auto' });
    expect((await late.listen('/robot_description', STRING, { latched: true })()).data).toContain(
      'base_footprint',
    );
  });

  it('serves a service, and its parameters for reading only', async () => {
    expect(await call('/odometry/reset', 'std_srvs/srv/Empty')).toEqual({});
    expect(await observer.ask('has_parameter_services', '/swervebus')).toBe(true);
    const ask = (name: string, type: string, request: object) =>
      call(`/swervebus/${name}`, `rcl_interfaces/srv/${type}`, request);
    const names = ['drive.length', 'drive.max_rpm', 'use_sim_time', 'ros.from_ros', 'nonesuch'];
    expect((await ask('get_parameters', 'GetParameters', { names })).values).toMatchObject([
      { type: 3, double_value: 0.93 },
      { type: 2, integer_value: 6000 },
      { type: 1, bool_value: false },
      { type: 9, string_array_value: ROS.from_ros },
      { type: 0 },
    ]);
    expect((await ask('get_parameter_types', 'GetParameterTypes', { names })).types).toEqual([3, 2, 1, 9, 0]);
    expect((await ask('describe_parameters', 'DescribeParameters', { names })).descriptors[0]).toMatchObject({
      name: 'drive.length',
      read_only: true,
    });
    const { result } = await ask('list_parameters', 'ListParameters', { prefixes: ['drive'], depth: 1 });
    expect([result.prefixes, result.names]).toEqual([['drive'], expect.arrayContaining(['drive.width'])]);
    const parameters = [{ name: 'drive.max_rpm', value: { type: 2, integer_value: 9000 } }];
    expect((await ask('set_parameters', 'SetParameters', { parameters })).results).toEqual([
      { successful: false, reason: expect.stringContaining('config file') },
    ]);
  });

  it('shows the manager while it runs, with the parameters that a spawner sets, and its action', async () => {
    expect(await observer.ask('nodes')).not.toContain('/controller_manager');
    const manager = await rig.stack.run('controller-manager', ARM);
    expect(await observer.ask('has_parameter_services', '/controller_manager')).toBe(true);
    await expect
      .poll(() => observer.ask('services', 'controller_manager'))
      .toHaveProperty(
        ['/controller_manager/switch_controller'],
        ['controller_manager_msgs/srv/SwitchController'],
      );

    const file = join(rig.stack.dir, 'extra.yaml');
    writeFileSync(file, 'extra: {ros__parameters: {joints: [elbow]}}');
    const parameters = [{ name: 'extra.params_file', value: { type: 9, string_array_value: [file] } }];
    const set = await call('/controller_manager/set_parameters', 'rcl_interfaces/srv/SetParameters', {
      parameters,
    });
    expect(set.results).toEqual([{ successful: true, reason: '' }]);
    const names = ['update_rate', 'trajectory_controller.type', 'extra.params_file'];
    const got = await call('/controller_manager/get_parameters', 'rcl_interfaces/srv/GetParameters', {
      names,
    });
    expect(got.values).toMatchObject([
      { integer_value: 100 },
      { string_value: 'joint_trajectory_controller/JointTrajectoryController' },
      { string_array_value: [file] },
    ]);

    // The wheels lack control_msgs, so of an action only the parts from action_msgs can be used.
    expect(await observer.ask('actions')).toEqual({ [ACTION]: [ACTION_TYPE] });
    const status = observer.listen(`${ACTION}/_action/status`, 'action_msgs/msg/GoalStatusArray', {
      latched: true,
    });
    expect(await status()).toEqual({ status_list: [] });
    const goal_info = { goal_id: { uuid: Array.from({ length: 16 }, () => 7) } };
    // ERROR_UNKNOWN_GOAL_ID.
    expect(await call(`${ACTION}/_action/cancel_goal`, 'action_msgs/srv/CancelGoal', { goal_info })).toEqual({
      return_code: 2,
      goals_canceling: [],
    });

    await manager.stop('SIGTERM');
    await expect.poll(() => observer.ask('nodes')).not.toContain('/controller_manager');
  });

  it('has doctor name a second description, an IMU under another name, and a type that differs', async () => {
    const team = node();
    await team.publisher('/robot_description', STRING, { latched: true }, 0);
    await team.publisher('/imu/data', IMU, {}, 0);
    await team.publisher('/scan', RANGE, {}, 0);
    await rig.bridge.printed(/publishes \/scan as sensor_msgs\/msg\/Range/);
    const { stdout } = await cli(['doctor', '--json'], {
      ...rig.stack.variables,
      RMW_IMPLEMENTATION: 'rmw_zenoh_cpp',
    });
    const said = JSON.parse(stdout)
      .filter(({ check }) => check === 'ros')
      .map(({ message, fix = '' }) => `${message}; ${fix}`);
    expect(said).toEqual([
      expect.stringMatching(/^\/swervebus in domain 0/),
      expect.stringMatching(/publishes \/robot_description.*to_ros: false/),
      expect.stringMatching(/IMU on \/imu\/data.*`imu: \/imu\/data` under ros.remap/),
      expect.stringMatching(/\/scan as sensor_msgs\/msg\/Range.*LaserScan/),
      expect.stringMatching(/Zenoh.*rmw_fastrtps_cpp/),
    ]);
  });

  it('keeps driving beside two cameras, and stops for the e-stop, which ROS cannot release', async () => {
    const frame = (bytesPerPixel: number) => ({
      width: 640,
      height: 480,
      data: { zeros: 640 * 480 * bytesPerPixel },
    });
    const [mono, colour, driver] = [node(), node(), node()];
    const refused = rig.probe.next('errors', ({ topic }) => topic === 'rover/image');
    await (
      await mono.publisher('/image', IMAGE)
    )(frame(1), 1 / 15);
    await (
      await colour.publisher('/image', IMAGE)
    )(frame(3), 1 / 15);
    const stop = await driver.publisher('/safety/estop', BOOL, {}, 2);
    await (
      await driver.publisher('/cmd_vel', TWIST)
    )(FORWARD, 0.05);
    expect((await refused).json.cause).toMatch(/sensor_msgs\/msg\/Image of \d+ bytes.*CompressedImage/);
    expect(Buffer.from((await rig.probe.next('image')).json.data, 'base64')).toHaveLength(640 * 480);
    await rig.stack.wire.next(isForward);

    const since = performance.now();
    await sleep(1000);
    expect(rig.probe.all('cmd_vel', since).length).toBeGreaterThan(5);
    const latched = rig.probe.next('safety/state', ({ estop }) => estop);
    await stop({ data: true });
    await latched;
    await rig.stack.wire.braked();
    const kept = rig.probe.next('errors', ({ cause }) => cause.includes('not release'));
    await stop({ data: false });
    await kept;
    await driver.leave();
    expect(await node().listen('/safety/estop', BOOL, { latched: true })()).toEqual({ data: true });
  });

  it('hears a node that was there first, and tells it of a release only once that is accepted', async () => {
    const release = async () => {
      rig.probe.publish('safety/estop', { data: false });
      await expect.poll(() => rig.probe.last('safety/state').estop).toBe(false);
    };
    await release();
    await rig.bridge.stop('SIGTERM');
    // It takes the first of the ports that the bridge would use for the e-stop.
    const button = node();
    await button.ask('nodes');
    await rig.startBridge(bridgeVariables);
    await (
      await button.publisher('/safety/estop', BOOL, {}, 2)
    )({ data: true }, 0.05);
    await expect.poll(() => rig.probe.last('safety/state').estop).toBe(true);
    await button.leave();

    const refused = rig.probe.next('errors', ({ topic }) => topic === 'rover/safety/estop');
    rig.probe.publish('safety/estop', { data: false, latch: 1 });
    await refused;
    const heard = node().listen('/safety/estop', BOOL, { latched: true });
    expect(await heard()).toEqual({ data: true });
    await release();
    await heard(({ data }) => !data);
  });
}
