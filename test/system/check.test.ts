import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, tempDir } from '../harness/index.ts';

const dir = tempDir();

function saved(name: string, bytes: string | Buffer) {
  writeFileSync(join(dir, name), bytes);
  return join(dir, name);
}

test('a config is printed whole, and the output is itself a config', async () => {
  const first = await cli(['check', saved('a.yaml', Buffer.from('\ufeffdrive.length: 1.2\r\n', 'utf16le'))]);
  expect([first.code, first.stderr]).toEqual([0, '']);
  expect(JSON.parse(first.stdout).drive).toMatchObject({ length: 1.2, width: 0.6 });
  expect(await cli(['check', saved('a.json', first.stdout)])).toEqual(first);
});

test('a service refuses a wrong config in the same words, with exit code 2', async () => {
  const file = saved('b.yaml', 'drive:\n  lenght: 1\n  width: wide\n');
  const checked = await cli(['check', file]);
  expect(checked).toMatchObject({ code: 2, stdout: '' });
  expect(checked.stderr).toMatch(
    /b.yaml:2: drive.lenght: .*"length"\?\n.*b.yaml:3: drive.width: must be a number/,
  );
  expect(await cli(['run', 'swerve-control', '--config', file])).toEqual(checked);
});

test('a parameter file is printed by node, and --strict fails on its warning', async () => {
  const file = saved('c.yaml', 'n:\n  ros__parameters:\n    a: {x: 1}\n    a: {y: .nan}\n');
  const { code, stdout, stderr } = await cli(['check', '--strict', file]);
  expect([code, JSON.parse(stdout)]).toEqual([2, { '/n': { a: { x: 1, y: 'NaN' } } }]);
  expect(stderr).toMatch(/^warning: .*c.yaml:4: .*merged/);
});

test('a URDF is known by its content, and read in the encoding that it declares', async () => {
  const xml = '<?xml version="1.0" encoding="ISO-8859-1"?><robot name="bär"><link name="a"/></robot>';
  const { code, stdout, stderr } = await cli(['check', saved('robot', Buffer.from(xml, 'latin1'))]);
  expect([code, stderr]).toEqual([0, '']);
  expect(JSON.parse(stdout)).toEqual({ name: 'bär', root: 'a', links: ['a'], joints: [], hardware: [] });
});

test('the files that a config names are checked with it', async () => {
  saved('e.urdf', '<robot name="r">\n<xacro:arm/></robot>');
  const config = saved('e.yaml', 'odometry.urdf: e.urdf\nteleop.params: gone.yaml');
  const { code, stderr } = await cli(['check', config], { PATH: dir });
  expect(code).toBe(2);
  expect(stderr).toMatch(/e.urdf:2: .*is xacro.*pipx install xacro/);
  expect(stderr).toMatch(/gone.yaml: there is no such file/);
});

test("the values in a joystick's parameter file are checked", async () => {
  const file = saved('d.yaml', 'joy_node:\n  ros__parameters:\n    deadzone: 5\n');
  const { code, stderr } = await cli(['check', file]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/d.yaml:3: deadzone: must be at most/)]);
});

test("a parameter file's buttons are checked against the e-stop's, by default and in a config", async () => {
  const file = saved(
    'joy.yaml',
    'teleop:\n  ros__parameters:\n    enable_button: 6\n    enable_turbo_button: 7\n    axis_linear.x: 1\n    axis_angular.yaw: 0\n',
  );
  const moved = saved('moved.yaml', 'gamepad: { release_button: Guide }\nteleop: { params: joy.yaml }');
  const named = saved('named.yaml', 'gamepad: { estop_button: View }\nteleop: { params: joy.yaml }');
  const [alone, withConfig, byConfig] = await Promise.all(
    [[file], [file, '--config', moved], [named]].map((args) => cli(['check', '--strict', ...args])),
  );
  expect([alone.code, withConfig.code, byConfig.code]).toEqual([2, 0, 2]);
  expect(alone.stderr).toMatch(
    /joy.yaml:4: enable_turbo_button: .*gamepad.release_button.*hold A and LB for 1 s/,
  );
  expect(byConfig.stderr).toMatch(/joy.yaml:3: enable_button: .*gamepad.estop_button/);
});
