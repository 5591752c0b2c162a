// A team's workspace, unedited, through the command line and ROS's own xacro.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { readUrdf } from '../../libs/config/src/urdf/index.ts';
import { cli, ROOT, sleep, tempDir, up } from '../harness/index.ts';
import { pathWithXacro } from '../harness/xacro.ts';
import { yaml } from './rig.ts';

const dir = tempDir();
function saved(name: string, text: string) {
  mkdirSync(dirname(join(dir, name)), { recursive: true });
  writeFileSync(join(dir, name), text);
  return join(dir, name);
}
const xacro = (inner: string) =>
  `<robot name="bot" xmlns:xacro="http://www.ros.org/wiki/xacro">\n${inner}\n</robot>`;

saved('src/parts/wheels/package.xml', '<package><name>bot_wheels</name></package>');
saved(
  'src/parts/wheels/wheel.xacro',
  xacro(`<xacro:macro name="wheel" params="name"><link name="\${name}"/>
  <joint name="\${name}_joint" type="continuous"><parent link="base_link"/><child link="\${name}"/></joint></xacro:macro>
  <xacro:macro name="motor" params="name"><joint name="\${name}_joint">
  <command_interface name="velocity"><param name="min">-$(arg top)</param><param name="max">$(arg top)</param></command_interface>
  <state_interface name="position"/><state_interface name="velocity"/><state_interface name="effort"/></joint></xacro:macro>`),
);
saved('src/my_bot/package.xml', '<package><name>my_bot</name></package>');
const URDF = saved(
  'src/my_bot/description/robot.urdf.xacro',
  xacro(`<xacro:arg name="top" default="10"/><xacro:include filename="$(find bot_wheels)/wheel.xacro"/>
  <link name="base_link"/><xacro:wheel name="left_wheel"/><xacro:wheel name="right_wheel"/>
  <ros2_control name="Base" type="system"><hardware><plugin>acme/Base</plugin><param name="port">ttyUSB0</param></hardware>
  <xacro:motor name="left_wheel"/><xacro:motor name="right_wheel"/></ros2_control>
  <ros2_control name="ImuSensor" type="sensor"><hardware><plugin>acme/Imu</plugin></hardware>
  <sensor name="imu"><state_interface name="orientation.x"/></sensor></ros2_control>`),
);
const PARAMS = saved(
  'src/my_bot/config/controllers.yaml',
  yaml({
    controller_manager: { update_rate: 50, base: { type: 'diff_drive_controller/DiffDriveController' } },
    base: {
      left_wheel_names: ['$(var side)_wheel_joint'],
      right_wheel_names: ['right_wheel_joint'],
      wheel_separation: 0.6,
      wheel_radius: 0.1,
    },
  }),
);
const MUX = saved(
  'src/my_bot/config/twist_mux.yaml',
  yaml({
    twist_mux: {
      topics: { navigation: { topic: 'nav_vel', timeout: 0.5, priority: 10 } },
      locks: { pause: { topic: 'pause', timeout: 0, priority: 100 } },
    },
  }),
);
const [, documented = ''] =
  /```yaml\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/own-robot.md'), 'utf8')) ?? [];
const CONFIG = saved('src/rover.yaml', documented);

beforeAll(() => void (process.env.PATH = pathWithXacro()));
const withXacro = () => ({ PATH: process.env.PATH });

test('check takes the files together, with arguments, and gives the top speed and its line', async () => {
  const files = [PARAMS, URDF, MUX, CONFIG, 'side:=left', '--arg', 'top:=2'];
  const { code, stdout, stderr } = await cli(['check', '--strict', ...files], withXacro());
  expect([code, stderr]).toEqual([0, '']);
  const { speed, set_by } = JSON.parse(stdout).top_speed.base;
  expect(speed).toBe('0.2 m/s');
  const expanded = (await cli(['check', '--expand', ...files], withXacro())).stdout.split('\n');
  expect(expanded[Number(/\(expanded\):(\d+)/.exec(set_by)?.[1]) - 1]).toContain(
    '<param name="max">2</param>',
  );
});

test('check names a substitution with no value, a section that nothing reads, and a missing package', async () => {
  const stray = saved('stray.yaml', yaml({ ekf_node: { frequency: 30 } }));
  const { code, stderr } = await cli(['check', '--strict', PARAMS, stray]);
  expect(code).toBe(2);
  expect(stderr).toMatch(/controllers.yaml:\d+: .*--arg side:=VALUE/);
  expect(stderr).toMatch(/stray.yaml:2: \/ekf_node: .*nothing here reads it/);
  const lost = saved('src/my_bot/lost.xacro', xacro('<xacro:include filename="$(find gone)/a.xacro"/>'));
  expect(() => readUrdf(lost)).toThrow(/\$\(find gone\): no such package/);
});

test('an argument stays text, and xacro has a time limit', () => {
  const marker = join(dir, 'marker');
  const value = `; touch ${marker} \`touch ${marker}\` "a b"`;
  const named = saved('named.xacro', xacro('<xacro:arg name="n" default="a"/><link name="$(arg n)"/>'));
  expect(readUrdf(named, { args: { n: value } }).root).toBe(value);
  expect(existsSync(marker)).toBe(false);
  const endless = saved('endless.xacro', xacro('<link name="${9**9**9}"/>'));
  expect(() => readUrdf(endless, { timeoutMs: 1000 })).toThrow('xacro did not finish in 1 s');
});

test("the page's config drives the package on VESCs, and one service at a time owns odom → base_link", async () => {
  const files = ['--config', CONFIG, '--urdf', URDF, '--params', PARAMS, '--arg', 'side:=left'];
  const rover = await up(['--sim', ...files, '--spawn', 'base'], withXacro());
  onTestFinished(() => rover.stop());
  const { probe } = rover;
  const stop = probe.stream('base/cmd_vel', () => ({ linear: { x: 0.5 } }));
  await expect.poll(() => probe.last('base/odom')?.pose.pose.position.x).toBeGreaterThan(0.5);
  stop();
  // 5 rad/s through a gear of 6 and 7 pole pairs is 2005 ERPM, and the right motor is mounted the other way round.
  expect(probe.all('can_msg').map(({ json }) => json.data)).toContain(
    '1 CAN_PACKET_SET_RPM 2005.0 float\n2 CAN_PACKET_SET_RPM -2005.0 float',
  );

  // The odometry service also measures these wheels, so move its origin to tell the two apart.
  await expect.poll(() => probe.last('base/odom').twist.twist.linear.x).toBe(0);
  probe.publish('odometry/reset/request', { transaction: '1' });
  await expect.poll(() => Math.abs(probe.last('odom').pose.pose.position.x)).toBeLessThan(0.1);
  const bodyXs = async () => {
    const from = probe.all('tf').length;
    await sleep(500);
    const transforms = probe
      .all('tf')
      .slice(from)
      .flatMap(({ json }) => json.transforms);
    const xs = transforms
      .filter((each) => each.child_frame_id === 'base_link')
      .map((each) => each.transform.translation.x);
    return new Set(xs.map((x) => (x > 0.3 ? 'controller' : 'odometry')));
  };
  expect(await bodyXs()).toEqual(new Set(['controller']));
  expect((await cli(['unspawner', 'base'], { MQTT_URL: rover.mqttUrl })).code).toBe(0);
  await expect.poll(bodyXs).toEqual(new Set(['odometry']));
});

test("a twist_mux file's inputs drive and its locks hold", async () => {
  const rover = await up(['--sim', '--config', saved('mux.yaml', `mux: { params: ${MUX} }`)]);
  onTestFinished(() => rover.stop());
  onTestFinished(rover.probe.stream('nav_vel', () => ({ linear: { x: 0.5 } })));
  await expect.poll(() => rover.probe.last('drive/state')?.source).toBe('navigation');
  rover.probe.publish('pause', { data: true });
  await expect
    .poll(() => rover.probe.last('drive/state'))
    .toMatchObject({ source: 'none', locks: ['pause'] });
});
