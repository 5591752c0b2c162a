import { afterEach, beforeAll, expect, it } from 'vitest';
import { tempDir, until } from '../harness/index.ts';
import { ACTION, ACTION_TYPE, ARM, reach } from './arm.ts';
import { BOOL, FLOATS, FORWARD, loginOf, preparePeers, Rig, STRING, TWIST } from './rig.ts';

const WHEELS = ['swerve_FL', 'swerve_FR', 'swerve_BL', 'swerve_BR'];
/** 3000 electrical RPM for VESC 70. */
const HALF_SPEED = '00000346#00000BB8';

let rig: Rig;
beforeAll(preparePeers);
afterEach(() => rig?.stop());

it('writes all that the config lets in with its own login, and is never thrown off the broker', async () => {
  const state = tempDir();
  const from_ros = ['cmd_vel', 'safety/estop', 'battery', 'odometry/reset', ACTION.slice(1)];
  const ros = { from_ros, topics: { battery: { type: STRING } } };
  rig = await Rig.start({
    config: { broker: { require_login: true }, ros },
    variables: loginOf(state, 'ros2-bridge'),
  });
  await Promise.all([
    rig.stack.run('odometry', [], loginOf(state, 'odometry')),
    rig.stack.run('controller-manager', ARM, loginOf(state, 'controller-manager')),
  ]);
  const peer = rig.peer('cyclone');
  const reset = await peer.client('/odometry/reset', 'std_srvs/srv/Empty', 'Empty', 'Empty');
  await reset();
  const send = await peer.client(
    `${ACTION}/_action/send_goal`,
    `${ACTION_TYPE}_SendGoal`,
    'SendGoal',
    'Accepted',
  );
  expect((await send(reach(1, 1))).accepted).toBe(true);

  for (const [name, type, message] of [
    ['cmd_vel', TWIST, FORWARD],
    ['battery', STRING, { data: '45°C' }],
    ['safety/estop', BOOL, { data: true }],
  ] as const) {
    peer.stream(peer.writer(`rt/${name}`, type), message);
    expect((await rig.probe.next(name)).json).toMatchObject(message);
  }
  await peer.reader('rt/odom', 'nav_msgs/msg/Odometry').heard();
  expect(rig.stack.processes.broker.stderr).not.toMatch(/may not write/);
});

it('lets a ROS node stand in for swerve-ik', async () => {
  rig = await Rig.start({
    services: ['swerve-control', 'can-driver'],
    config: { ros: { replaces: 'swerve-ik' } },
  });
  const node = rig.peer('fast');
  const sticks = node.reader('rt/swerve', FLOATS);
  for (const wheel of WHEELS) {
    node.stream(node.writer(`rt/${wheel}`, FLOATS), () => ({
      data: [sticks.samples.at(-1)?.message.data[0] ?? 0, 0],
    }));
  }
  rig.probe.stream('swerve', { data: [0.5, 0, -1, -1] });
  await rig.stack.wire.next(HALF_SPEED);

  await node.process.stop();
  await rig.stack.wire.braked();
  await rig.stack.run('swerve-ik');
  expect(await rig.bridge.printed(/swerve-ik is running too/)).toBeTruthy();
});

it('lets a ROS node stand in for swerve-control, under the limits and the e-stop', async () => {
  rig = await Rig.start({ services: ['can-driver'], config: { ros: { replaces: 'swerve-control' } } });
  const { wire } = rig.stack;
  const node = rig.peer('cyclone');
  const commands = await node.writer('rt/can_msg', STRING).matched(2);
  const estop = await node.writer('rt/safety/estop', BOOL).matched(2);

  const refused = rig.probe.next('errors', ({ service }) => service === 'can-driver');
  commands.write({ data: '70 CAN_PACKET_SET_RPM 900000.0 float' });
  await refused;
  expect(wire.driving(0)).toEqual([]);

  node.stream(commands, { data: '70 CAN_PACKET_SET_RPM 3000.0 float' });
  await wire.next(HALF_SPEED);
  estop.write({ data: true });
  const { at } = await rig.probe.next('safety/state', (state) => state.estop);
  const brakedAt = await wire.braked(at);
  await until(() => rig.probe.all('can_msg', brakedAt).length >= 10, 'ten more commands');
  expect(wire.driving(brakedAt)).toEqual([]);
});

it('hears an e-stop that a latched writer set before the bridge started, where the config asks', async () => {
  rig = await Rig.start({ config: { ros: { topics: { 'safety/estop': { latched: true } } } } });
  await rig.bridge.stop('SIGTERM');
  const writer = rig.peer('cyclone').writer('rt/safety/estop', BOOL, { latched: true });
  writer.write({ data: true });
  await until(() => writer.writtenAt.length > 0, 'the write');
  const [heard] = await Promise.all([rig.probe.next('safety/estop', () => true, 30_000), rig.startBridge()]);
  expect(heard.json.data).toBe(true);
});
