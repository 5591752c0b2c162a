import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { sleep, tempDir, until } from '../harness/index.ts';
import { VENDORS } from './build-peers.ts';
import { BOOL, FLOATS, Rig, STRING, TF, TWIST } from './rig.ts';

const PROBE = 'science/msg/Probe';
const frame = (child_frame_id: string, x: number) => ({
  header: { frame_id: 'base_link' },
  child_frame_id,
  transform: { translation: { x }, rotation: { w: 1 } },
});
const childrenOf = (message) => message.transforms.map((each) => each.child_frame_id);

let rig: Rig;
beforeAll(async () => {
  const workspace = tempDir();
  mkdirSync(join(workspace, 'science/msg'), { recursive: true });
  writeFileSync(join(workspace, 'science/msg/Probe.msg'), 'string label\nfloat32 celsius\nuint8[] raw\n');
  const ros = {
    replaces: 'gamepad',
    from_ros: ['cmd_vel', 'imu', 'safety/estop', 'tf_static', 'probe'],
    msg_paths: [workspace],
    topics: { probe: { type: PROBE }, odom: { max_rate_hz: 5 }, joy: { to_ros: false } },
    remap: { probe: '/science/probe' },
  };
  rig = await Rig.start({ config: { ros } });
});
afterEach(() => rig.tidy());
afterAll(() => rig?.stop());

const refusal = (cause: RegExp) => rig.probe.next('errors', (error) => cause.test(error.cause));

describe.each(VENDORS)('with a %s peer', (vendor) => {
  it('delivers the first message, once, and does not send it back', async () => {
    const peer = rig.peer(vendor);
    const heard = await peer.reader('rt/cmd_vel', TWIST).matched();
    // The peer's own reader, and the bridge's two.
    const writer = await peer.writer('rt/cmd_vel', TWIST).matched(3);
    const since = performance.now();
    const first = rig.probe.next('cmd_vel');
    writer.write({ linear: { x: 0.25 }, angular: { z: -1 } });
    expect((await first).json).toMatchObject({ linear: { x: 0.25, y: 0, z: 0 }, angular: { z: -1 } });

    rig.probe.publish('cmd_vel', { twist: { linear: { y: 0.5 } } });
    await heard.heard(({ linear }) => linear.y === 0.5);
    await sleep(200);
    expect(heard.samples.map(({ message }) => message.linear.x)).toEqual([0.25, 0]);
    expect(rig.probe.all('cmd_vel', since)).toHaveLength(2);
  });

  it('takes a best-effort writer, and makes each writer a sender of its own', async () => {
    const peer = rig.peer(vendor);
    const sources = [];
    for (const x of [1, 2]) {
      peer.stream(peer.writer('rt/cmd_vel', TWIST, { reliable: false }), { linear: { x } });
      sources.push(
        (await rig.probe.next('cmd_vel', ({ linear }) => linear.x === x, 20_000)).json.meta.source,
      );
    }
    expect(sources[0]).not.toBe(sources[1]);
  });

  it("carries the rover's own topics, and text that is not ASCII", async () => {
    const peer = rig.peer(vendor);
    const wheel = peer.reader('rt/swerve_FL', FLOATS);
    const can = peer.reader('rt/can_msg', STRING);
    const angle = peer.reader('rt/prev_pid', 'custom_msgs_srvs/msg/SwervePrevAngle');
    const diagnostics = peer.reader('rt/diagnostics', 'diagnostic_msgs/msg/DiagnosticArray');
    const status = {
      level: 1,
      name: 'vesc',
      message: '45°C hot',
      hardware_id: '',
      values: [{ key: 'fet', value: '45°C' }],
    };
    rig.probe.stream('swerve_FL', { data: [0.5, -45] });
    rig.probe.stream('can_msg', '70 CAN_PACKET_SET_RPM 3000.0 float');
    rig.probe.stream('prev_pid', { vesc_id: 71, pid_angle: 180 });
    rig.probe.stream('diagnostics', { status: [status] });

    expect(await wheel.heard()).toEqual({ dim: [], data_offset: 0, data: [0.5, -45] });
    expect(await can.heard()).toEqual({ data: '70 CAN_PACKET_SET_RPM 3000.0 float' });
    expect(await angle.heard()).toEqual({ vesc_id: 71, pid_angle: 180 });
    expect((await diagnostics.heard((message) => message.status[0].name === 'vesc')).status).toEqual([
      status,
    ]);
  });

  it("carries a team's own type both ways, under a remapped name", async () => {
    const peer = rig.peer(vendor);
    const reader = peer.reader('rt/science/probe', PROBE);
    const fromRos = { label: '45°C', celsius: 45.1, raw: [0, 255] };
    peer.stream(peer.writer('rt/science/probe', PROBE), fromRos);
    expect((await rig.probe.next('probe', () => true, 20_000)).json).toMatchObject(fromRos);
    rig.probe.stream('probe', { label: 'bus' });
    expect(await reader.heard(({ label }) => label === 'bus')).toEqual({ label: 'bus', celsius: 0, raw: [] });

    const refused = refusal(/unknown field "lable"/);
    rig.probe.publish('probe', { lable: 'x' });
    expect((await refused).json.topic).toBe('rover/probe');
  });

  it('gives every late joiner the latched topics, a large URDF too', async () => {
    const urdf = `<robot name="${vendor}">${'<!-- 45°C -->'.repeat(12_000)}</robot>`;
    rig.probe.publish('robot_description', { data: urdf }, { retain: true, qos: 1 });
    await rig.probe.next('robot_description');
    for (let joiner = 0; joiner < 2; joiner++) {
      const reader = rig.peer(vendor).reader('rt/robot_description', STRING, { latched: true });
      expect((await reader.heard(({ data }) => data.includes(vendor))).data === urdf).toBe(true);
    }
  });

  it('merges tf_static from several senders by child frame, on both sides', async () => {
    const [mast, gps, lidar] = ['mast', 'gps', 'lidar'].map((name) => `${vendor}_${name}`);
    for (const each of [frame(mast, 1), frame(gps, 2), frame(mast, 3)]) {
      rig.probe.publish('tf_static', { transforms: [each] }, { retain: true, qos: 1 });
    }
    const reader = rig.peer(vendor).reader('rt/tf_static', TF, { latched: true });
    const ours = (message) => message.transforms.filter((each) => each.child_frame_id.startsWith(vendor));
    const merged = await reader.heard((message) => ours(message)[0]?.transform.translation.x === 3);
    expect(ours(merged).map((each) => [each.child_frame_id, each.transform.translation.x])).toEqual([
      [mast, 3],
      [gps, 2],
    ]);

    rig
      .peer(vendor)
      .writer('rt/tf_static', TF, { latched: true })
      .write({ transforms: [frame(lidar, 4)] });
    const onBus = await rig.probe.next('tf_static', (message) => childrenOf(message).includes(lidar), 20_000);
    expect(childrenOf(onBus.json)).toEqual(expect.arrayContaining([mast, gps, lidar]));
  });

  it('lets ROS set the e-stop, but not release it', async () => {
    const writer = await rig.peer(vendor).writer('rt/safety/estop', BOOL).matched(2);
    rig.probe.publish('safety/estop', { data: false });
    await rig.probe.next('safety/estop');
    const since = performance.now();
    const latched = rig.probe.next('safety/estop');
    writer.write({ data: true });
    await latched;
    const refused = refusal(/not release/);
    writer.write({ data: false });
    await refused;
    expect(rig.probe.all('safety/estop', since).map(({ json }) => json.data)).toEqual([true]);
    const lateJoiner = rig.peer(vendor).reader('rt/safety/estop', BOOL, { latched: true });
    expect(await lateJoiner.heard()).toEqual({ data: true });
  });

  it('refuses absurd, truncated and invalid samples, says why, and carries on', async () => {
    const peer = rig.peer(vendor);
    const absurd = await peer.writer('rt/swerve', FLOATS, { struct: 'Length' }).matched(2);
    const huge = refusal(/4294967295 elements cannot fit/);
    absurd.write({ length: 0xffffffff });
    expect((await huge).json).toMatchObject({ topic: 'rover/swerve', field: 'layout.dim' });

    const truncated = await peer.writer('rt/cmd_vel', TWIST, { struct: 'Length' }).matched(2);
    const cut = refusal(/cut short/);
    truncated.write({ length: 1 });
    expect((await cut).json).toMatchObject({ topic: 'rover/cmd_vel', field: 'linear.x' });

    const sticks = await rig.peer(vendor).writer('rt/swerve', FLOATS).matched(2);
    const invalid = rig.probe.next('errors', ({ field }) => field === 'data[0]');
    sticks.write({ data: [7, 0, -1, -1] });
    await invalid;
    const valid = rig.probe.next('swerve');
    sticks.write({ data: [0.1, 0, -1, -1] });
    expect((await valid).json.data).toEqual([0.1, 0, -1, -1]);
  });
});

it('keeps out what the config does not let in, and says so', async () => {
  const peer = rig.peer('fast');
  const since = performance.now();
  const writer = peer.writer('rt/can_msg', STRING);
  peer.stream(writer, { data: '70 CAN_PACKET_SET_RPM 3000.0 float' });
  await rig.bridge.printed(/publishes \/can_msg, which ros.from_ros does not let in/);
  await sleep(200);
  expect([writer.matches, rig.probe.all('can_msg', since)]).toEqual([0, []]);
});

it.each(VENDORS)(
  'takes TwistStamped and Twist from %s peers, one after the other and both at once',
  async (vendor) => {
    const [stamped, plain] = [rig.peer(vendor), rig.peer(vendor)];
    const heard = (test: (message) => boolean) => rig.probe.next('cmd_vel', test, 20_000);
    stamped.stream(stamped.writer('rt/cmd_vel', 'geometry_msgs/msg/TwistStamped'), {
      twist: { linear: { x: 1 } },
    });
    await heard(({ twist }) => twist?.linear.x === 1);
    plain.stream(plain.writer('rt/cmd_vel', TWIST), { linear: { x: 2 } });
    await heard(({ linear }) => linear?.x === 2);
    expect((await heard(({ twist }) => twist)).json.twist.linear.x).toBe(1);
  },
);

it('hears an e-stop that was latched before it joined, and never a release', async () => {
  const since = performance.now();
  const writer = rig.peer('fast').writer('rt/safety/estop', BOOL, { latched: true });
  writer.write({ data: true });
  writer.write({ data: false });
  await rig.probe.next('safety/estop', () => true, 20_000);
  await sleep(200);
  expect(new Set(rig.probe.all('safety/estop', since).map(({ json }) => json.data))).toEqual(new Set([true]));
});

it('reports a bad payload from the bus, and leaves out a topic with to_ros: false', async () => {
  const refused = refusal(/not JSON/);
  rig.probe.publish('odom', 'hello');
  expect((await refused).json).toMatchObject({ service: 'ros2-bridge', topic: 'rover/odom' });
  const peer = rig.peer('fast');
  const topics = () => peer.found.map(({ topic }) => topic);
  await until(() => topics().includes('rt/diagnostics'), 'the last of the writers', 20_000);
  expect(topics()).not.toContain('rt/joy');
});

it('limits a rate', async () => {
  const reader = await rig.peer('cyclone').reader('rt/odom', 'nav_msgs/msg/Odometry').matched();
  const began = performance.now();
  rig.probe.stream('odom', {}, 10);
  await until(() => reader.samples.length >= 6, 'six samples', 20_000);
  expect(performance.now() - began).toBeGreaterThan(700);
});

it("offers a controller's topic once it is heard, with the type that its payload shows", async () => {
  const reader = rig.peer('fast').reader('rt/arm/joint_states', 'sensor_msgs/msg/JointState');
  rig.probe.stream('arm/joint_states', { name: ['elbow'], position: [1.5] });
  expect(await reader.heard()).toMatchObject({ name: ['elbow'], position: [1.5] });
});

it('keeps tf flowing while many nodes come and go', async () => {
  const reader = rig.peer('cyclone').reader('rt/tf', TF);
  let count = 0;
  rig.probe.stream('tf', () => ({ transforms: [frame('base', ++count)] }), 20);
  await reader.heard();
  const crowd = Array.from({ length: 12 }, (_, index) => rig.peer(VENDORS[index % 2]));
  await Promise.all(crowd.map((peer) => peer.reader('rt/tf', TF).heard()));
  // Half of them die without a goodbye.
  await Promise.all(crowd.map((peer, index) => (index % 4 < 2 ? peer.leave() : peer.process.stop())));
  const last = count + 20;
  await reader.heard(({ transforms }) => transforms[0].transform.translation.x >= last);
  const numbers = reader.samples.map(({ message }) => message.transforms[0].transform.translation.x);
  expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index));
});
