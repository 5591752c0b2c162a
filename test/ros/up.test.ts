import { copyFileSync, cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { patientConfigFile, Process, PRODUCT_NODE, ROOT, tempDir } from '../harness/index.ts';
import { Namespace } from './namespace.ts';
import { FORWARD, near, NO_ROS_VARIABLES, peerStarter, preparePeers, TWIST } from './rig.ts';

/** A roslib program, as on the page for ROS users. It has to run inside the namespace. */
const DRIVE_BY_ROSLIB = `
  import { Ros, Topic } from 'roslib';
  const ros = new Ros({ url: 'ws://127.0.0.1:9090' });
  const cmdVel = new Topic({ ros, name: '/cmd_vel', messageType: 'geometry_msgs/msg/Twist' });
  setInterval(() => cmdVel.publish({ linear: { x: 0.4 } }), 50);
  new Topic({ ros, name: '/odom', messageType: 'nav_msgs/msg/Odometry' }).subscribe(({ pose }) => {
    if (pose.pose.position.x > 0.2) console.log('moved');
  });`;

// An installation from before Fast DDS was on the computer. The tests run in order on it.
const home = tempDir();
const bin = join(home, 'dist', 'swervebus.js');
let namespace: Namespace;

beforeAll(async () => {
  await preparePeers();
  namespace = await Namespace.create();
  cpSync(join(ROOT, 'dist'), join(home, 'dist'), {
    recursive: true,
    filter: (file) => !file.endsWith('.so'),
  });
  copyFileSync(join(ROOT, 'package.json'), join(home, 'package.json'));
  symlinkSync(join(ROOT, 'node_modules'), join(home, 'node_modules'));
});
afterAll(() => namespace?.close());

async function up(...flags: string[]): Promise<Process> {
  const rover = namespace.spawn(
    PRODUCT_NODE,
    [bin, 'up', '--sim', '--config', patientConfigFile(), ...flags],
    NO_ROS_VARIABLES,
  );
  await rover.printed(/rover is ready/);
  return rover;
}

async function buildShim(args: string[], variables = {}) {
  const run = new Process(PRODUCT_NODE, [bin, 'build-shim', ...args], variables);
  return { code: await run.exited, output: run.stdout + run.stderr };
}

it('says what to install without the shim, and still drives over rosbridge', async () => {
  const rover = await up('--ros');
  expect(rover.stderr).toMatch(/apt install g\+\+ libfastrtps-dev libfastcdr-dev.*swervebus build-shim/);
  expect(namespace.udpSockets()).toEqual([]);
  const client = namespace.spawn(PRODUCT_NODE, ['--input-type=module', '-e', DRIVE_BY_ROSLIB]);
  await client.printed(/moved/);
  await client.stop();
  expect(await rover.stop('SIGTERM')).toBe(0);
});

it('builds the shim with one command, which names what is missing', async () => {
  expect(await buildShim(['--check'])).toEqual({ code: 1, output: expect.stringContaining('is not built') });
  const noCompiler = await buildShim([], { CXX: join(home, 'nonesuch') });
  expect(noCompiler).toEqual({ code: 1, output: expect.stringContaining('apt install') });
  expect(await buildShim([])).toEqual({ code: 0, output: expect.stringContaining(home) });
});

it('stays out of ROS without --ros', async () => {
  const rover = await up();
  expect(namespace.udpSockets()).toEqual([]);
  await rover.stop('SIGTERM');
});

it('is driven by a ROS node with the shim, and stops cleanly', async () => {
  const rover = await up('--ros');
  const peer = (await peerStarter(namespace))('fast');
  peer.stream(peer.writer('rt/cmd_vel', TWIST), FORWARD);
  const odom = peer.reader('rt/odom', 'nav_msgs/msg/Odometry');
  await odom.heard(({ twist, pose }) => near(twist.linear.x, 0.4, 0.02) && pose.position.x > 0.2);
  expect(await rover.stop('SIGINT')).toBe(0);
  await peer.leave();
});
