import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { DRIVE_SERVICES, PACKET, sleep, STALE_MS, until } from '../harness/index.ts';
import { VENDORS } from './build-peers.ts';
import { FORWARD, isForward, near, Rig, STRING, TF, TWIST } from './rig.ts';

let rig: Rig;
beforeAll(async () => {
  const services = ['simulator', ...DRIVE_SERVICES, 'odometry'];
  rig = await Rig.start({
    services,
    config: { ros: { from_ros: ['cmd_vel', 'safety/estop', 'odometry/reset'] } },
  });
});
afterEach(() => rig.tidy());
afterAll(() => rig?.stop());

async function drive(vendor: (typeof VENDORS)[number]) {
  const peer = rig.peer(vendor);
  const writer = await peer.writer('rt/cmd_vel', TWIST).matched(2);
  const stop = peer.stream(writer, FORWARD);
  await rig.probe.next('cmd_vel');
  await rig.stack.wire.next(isForward);
  return { peer, writer, stop };
}

describe.each(VENDORS)('with a %s peer', (vendor) => {
  it('drives the simulated rover, which reports back and resets its odometry', async () => {
    const { peer, stop } = await drive(vendor);
    const odom = peer.reader('rt/odom', 'nav_msgs/msg/Odometry');
    const tf = peer.reader('rt/tf', TF);
    const joints = peer.reader('rt/joint_states', 'sensor_msgs/msg/JointState');

    const moving = await odom.heard(
      ({ twist, pose }) => near(twist.linear.x, 0.4, 0.02) && pose.position.x > 0.3,
    );
    expect(moving).toMatchObject({ header: { frame_id: 'odom' }, child_frame_id: 'base_link' });
    expect(moving.pose.position.y).toBeCloseTo(0, 1);
    expect(moving.pose.orientation.w).toBeCloseTo(1, 2);
    expect(moving.header.stamp.sec).toBeCloseTo(Date.now() / 1000, -2);
    await tf.heard(({ transforms }) =>
      transforms.some((each) => each.child_frame_id === 'base_link' && each.transform.translation.x > 0.3),
    );
    await joints.heard(({ name, velocity }) => near(velocity[name.indexOf('fl_drive_joint')], 4, 0.2));

    stop();
    await rig.stack.wire.braked();
    await odom.next(({ twist }) => near(twist.linear.x, 0, 0.001));
    const reset = await peer.client('/odometry/reset', 'std_srvs/srv/Empty', 'Empty', 'Empty');
    await reset();
    await odom.next(({ pose }) => near(pose.position.x, 0, 0.02));
  });

  it('gives a late joiner tf_static and the URDF', async () => {
    const peer = rig.peer(vendor);
    const urdf = await peer.reader('rt/robot_description', STRING, { latched: true }).heard();
    const fixed = await peer.reader('rt/tf_static', TF, { latched: true }).heard();
    expect(urdf.data).toContain('<joint name="fl_steer_joint"');
    expect(fixed).toEqual(rig.probe.last('tf_static'));
  });

  it('does not act on a command from the history of a transient-local writer', async () => {
    await rig.bridge.stop('SIGTERM');
    const peer = rig.peer(vendor);
    const writer = peer.writer('rt/cmd_vel', TWIST, { latched: true });
    writer.write(FORWARD);
    await until(() => writer.writtenAt.length > 0, 'the write');
    await sleep(STALE_MS);
    const since = performance.now();
    await rig.startBridge();
    await writer.matched(2);

    // `ros2 topic pub` is transient local, and what it sends now is fresh.
    await sleep(300);
    peer.stream(writer, { angular: { z: 0.01 } });
    await rig.probe.next('cmd_vel', ({ angular }) => angular.z === 0.01);
    expect(rig.probe.all('cmd_vel', since).filter(({ json }) => json.linear.x !== 0)).toEqual([]);
  });
});

it('does not replay what waited for a frozen bridge', async () => {
  const { writer, stop } = await drive('fast');
  rig.bridge.signal('SIGSTOP');
  await rig.stack.wire.braked();
  stop();
  await sleep(STALE_MS);
  const since = performance.now();
  const refused = rig.probe.next('errors', ({ cause }) => cause.startsWith('stale: ROS sent it'));
  rig.bridge.signal('SIGCONT');
  await refused;
  await sleep(300);
  // The one that it was handling as it froze goes out with its old time, and the next service drops it.
  expect(rig.probe.all('cmd_vel', since).length).toBeLessThanOrEqual(1);
  expect(rig.stack.wire.driving(since)).toEqual([]);
  expect(writer.matches).toBe(2);
});

it('stays in the graph through restarts of the broker, and drives again after each', async () => {
  const { writer } = await drive('cyclone');
  const joins = rig.bridge.stderr.match(/joined ROS/g)!.length;
  for (let restart = 0; restart < 2; restart++) {
    await rig.stack.processes.broker.stop();
    await rig.stack.wire.braked();
    await rig.stack.run('broker');
    await rig.stack.wire.next(({ packet, value }) => packet === PACKET.rpm && value > 1000);
  }
  expect([writer.matches, rig.bridge.stderr.match(/joined ROS/g)!.length]).toEqual([2, joins]);
});

it('stops a rover that ROS was driving when the bridge is killed, and leaves the pad alone', async () => {
  await drive('fast');
  const killedAt = performance.now();
  await rig.bridge.stop();
  await rig.stack.wire.braked(killedAt);

  await rig.startBridge();
  rig.probe.stream('swerve', { data: [0.5, 0, -1, -1] }, 20);
  await rig.stack.wire.next('00000346#00000BB8');
  const since = performance.now();
  await rig.bridge.stop();
  await sleep(STALE_MS);
  const commands = rig.stack.wire
    .since(since)
    .filter(({ node, packet }) => node === 70 && packet !== PACKET.faultRequest);
  expect(new Set(commands.map(({ text }) => text))).toEqual(new Set(['00000346#00000BB8']));
});
