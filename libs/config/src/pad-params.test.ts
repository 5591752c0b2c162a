import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { checkPadParams, withPadParams } from './pad-params.ts';
import { parseRosParams } from './ros-params.ts';
import { makeConfig } from './schema.ts';

const dir = mkdtempSync(join(tmpdir(), 'pad-params-'));
afterAll(() => rmSync(dir, { recursive: true }));

function read(text, service = 'teleop', draft = {}) {
  writeFileSync(join(dir, 'joy.yaml'), text);
  return withPadParams({ config: makeConfig(draft) }, service, [join(dir, 'joy.yaml')]);
}
const node = (name, params) => `${name}:\n  ros__parameters: { ${params} }\n`;

test('the example, named by the config, switches both services to teleop', () => {
  const configFile = join(import.meta.dirname, '../../../config/rover.yaml');
  for (const section of ['gamepad', 'teleop']) {
    const config = makeConfig({ [section]: { params: 'joystick.yaml' } });
    for (const service of ['gamepad', 'teleop']) {
      const { teleop } = withPadParams({ config, configFile }, service);
      expect(teleop).toMatchObject({
        enabled: true,
        enable_turbo_button: 4,
        axis_linear: { x: 1, y: 3, z: -1 },
      });
    }
  }
});

test("what a file leaves out has teleop_twist_joy's default", () => {
  expect(read(node('teleop_node', 'axis_linear.y: 3')).teleop).toMatchObject({
    enable_button: 5,
    axis_linear: { x: 5, y: 3 },
    axis_angular: { yaw: 2 },
    scale_linear_turbo: { x: 1, y: 0 },
  });
});

test("joy_node's keys overrule the config's, and leave the mapping alone", () => {
  const config = read(node('joy_node', 'deadzone: 0.05'), 'gamepad', { gamepad: { device_id: 2 } });
  expect(config.gamepad).toMatchObject({ deadzone: 0.05, device_id: 2 });
  expect(config.teleop.enabled).toBe(false);
});

test.each(['teleop_twist_joy_node', '/robot/sticks', '/**', '/**/teleop_node', '/*/*'])(
  'finds the node %s',
  (name) => {
    const text = node(name, 'axis_linear.x: 7') + node('camera', 'device_id: 3, frame: lens');
    expect(read(text)).toMatchObject({ teleop: { axis_linear: { x: 7 } }, gamepad: { device_id: 0 } });
  },
);

test('a block for all nodes joins the block of the named one', () => {
  const text = node('/**', 'enable_button: 4, deadzone: 0.2') + node('teleop', 'axis_linear.x: 7');
  expect(read(text)).toMatchObject({
    teleop: { enable_button: 4, axis_linear: { x: 7 } },
    gamepad: { deadzone: 0.2 },
  });
});

test.each([
  [node('joy_node', 'deadzone: 0.2'), /no node has parameters of teleop_twist_joy/],
  [node('a', 'axis_linear.x: 1') + node('b', 'axis_linear.x: 4'), /"\/a" and "\/b" could each be/],
  [node('teleop', 'axis_linear.x: 1.5'), /joy.yaml:2: axis_linear.x/],
  [node('teleop', 'axis_linear.x: 1') + node('joy', 'deadzone: 1.0'), /joy.yaml:4: deadzone/],
])('refuses %j', (text, cause) => {
  expect(() => read(text)).toThrow(cause);
});

test('a misspelt parameter is a warning, and one meant for the other node is not', () => {
  const text =
    node('/**', 'deadzone: 0.2, use_sim_time: true') +
    node('teleop', 'axis_linear.x: 1, axis_angular.yaw: 0, enable_buton: 4');
  expect(checkPadParams([parseRosParams(text, 'joy.yaml')])).toMatchObject([
    { key: 'enable_buton', line: 4 },
  ]);
});
