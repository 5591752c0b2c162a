import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseRosParams } from '../../libs/config/src/index.ts';
import { checkSetup } from '../../services/controller-manager/src/index.ts';
import { tempDir } from '../harness/index.ts';
import { block, FORWARD, jointTag, MOCK, offline, robot, yaml } from './rig.ts';

const URDF = robot(['elbow', 'wrist'], block('Arm', jointTag('elbow', ['position'])));

/** The type is on line 4, and the controller's own parameters start on line 7. */
const file = (type: string, ...lines: string[]) =>
  `controller_manager:\n  ros__parameters:\n    c:\n      type: ${type}\nc:\n  ros__parameters:\n${lines.map((line) => `    ${line}\n`).join('')}`;
const DIFF = 'diff_drive_controller/DiffDriveController';
const TWICE = file(
  DIFF,
  'wheel_radius: 0.1',
  'wheel_separation: 1',
  'left_wheel_names: [elbow]',
  'right_wheel_names: [elbow]',
);

describe('a mistake gets its file, place and cause', () => {
  test.each([
    [
      file(FORWARD, 'interface_name: position', 'joints:', '- elbow', '- wirst'),
      'controllers.yaml:10: joints[1]: the joint "wirst" is not in the URDF; did you mean "wrist"?',
    ],
    [
      file(FORWARD, 'interface_name: position', 'joints: [wrist]'),
      'controllers.yaml:8: joints[0]: no <ros2_control> tag gives the joint "wrist" a command interface',
    ],
    [
      file(FORWARD, 'interface_name: effort', 'joints: [elbow]'),
      'controllers.yaml:8: joints[0]: "elbow" has no command interface "effort", only position',
    ],
    [
      file(FORWARD.replace('Command', 'Comand'), 'joints: [elbow]'),
      /controllers.yaml:4: c.type: unknown controller type ".*Comand.*"; did you mean/,
    ],
    [file(FORWARD, 'joints: [elbow]'), /controllers.yaml:\d: interface_name: /],
    [TWICE, /controllers.yaml:10: right_wheel_names.*elbow/],
  ])('in a parameter file: %#', async (text, message) => {
    await expect(offline(URDF, text, { spawn: ['c'] })).rejects.toThrow(message);
    // A controller that nobody spawns is reported too, and does not keep the manager from starting.
    expect((await offline(URDF, text)).logged.join('\n')).toMatch(message);
  });

  test.each([
    [robot(['elbow'], block('Arm', jointTag('knee'))), /robot.urdf:6: .*"knee"/],
    [
      robot(['elbow'], block('Arm', jointTag('elbow'), 'acme/Arm')),
      /robot.urdf:4: .*unknown hardware type "acme\/Arm".*--mock-hardware/,
    ],
    [robot(['elbow'], '<xacro:include filename="arm.xacro"/>'), /robot.urdf:3: .*xacro/],
    [robot(['elbow']), /robot.urdf: it has no <ros2_control> tag/],
    [
      robot(['elbow'], block('Arm', jointTag('elbow'), MOCK, { status_publish_rate: -1 })),
      /robot.urdf:5: .*status_publish_rate: must be from 0/,
    ],
    [`<!DOCTYPE r [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>\n${URDF}`, /robot.urdf:1: .*entit/i],
  ])('in a URDF: %#', async (urdf, message) => {
    await expect(offline(urdf, {})).rejects.toThrow(message);
  });

  test('hardware that should stay off must be spelt right', async () => {
    const controller_manager = { hardware_components_initial_state: { inactive: ['Arn'] } };
    await expect(offline(URDF, { controller_manager })).rejects.toThrow(
      /controllers.yaml:6: .*did you mean "Arm"/,
    );
  });

  test('check finds them with no URDF', async () => {
    const check = (text: string) => checkSetup({ params: [parseRosParams(text, 'c.yaml')] });
    await expect(check(TWICE)).rejects.toThrow(/c.yaml:10: /);
    await expect(check(file(DIFF.replace('Drive', 'Driev')))).rejects.toThrow(
      /c.yaml:4: .*unknown controller type/,
    );
    await expect(check(file('acme/Winch'))).rejects.toThrow(/c.yaml:4: .*unknown controller type/);
    expect((await check(file(FORWARD, 'interface_name: position', 'joints: [any]'))).warnings).toEqual([]);
  });
});

test('a parameter with no effect is reported', async () => {
  const urdf = robot(['elbow'], block('Arm', jointTag('elbow'), MOCK, { calculate_dynamic: true }));
  const text = file(
    FORWARD,
    'interface_name: position',
    'joints: [elbow]',
    'is_async: true',
    'command_timeout: 1',
  )
    .replace('\nc:', '\n    lock_memory: true$&')
    .concat('stray:\n  ros__parameters:\n    x: 1\n');
  const lines = (await offline(urdf, text)).logged.filter((line) => line.includes('no effect'));
  expect(lines.toSorted()).toEqual([
    expect.stringMatching(/^controllers.yaml:10: is_async: /),
    expect.stringMatching(/^controllers.yaml:11: command_timeout: /),
    expect.stringMatching(/^controllers.yaml:12: \/stray: /),
    expect.stringMatching(/^controllers.yaml:5: lock_memory: /),
    expect.stringMatching(/^robot.urdf:5: .*did you mean "calculate_dynamics"/),
  ]);
});

test('mock hardware stands in for any plugin', async () => {
  const { manager } = await offline(
    robot(['elbow'], block('Arm', jointTag('elbow'), 'acme/Arm')),
    {},
    { mockHardware: true },
  );
  expect(manager.listHardwareComponents()).toMatchObject([{ plugin_name: MOCK, state: { label: 'active' } }]);
});

test("a team's modules load from the files given at start, and from nowhere else", async () => {
  const dir = tempDir();
  const source = `export const controller = { configure(parameters, context) {
    const elbow = context.command('elbow/position');
    return { update() { elbow.value = parameters.angle; } };
  } };`;
  mkdirSync(join(dir, 'plugins/acme'), { recursive: true });
  for (const name of ['own.mjs', 'other.mjs', 'plugins/acme/Pose.mjs'])
    writeFileSync(join(dir, name), source);
  writeFileSync(join(dir, 'more.yaml'), yaml({ byName: { angle: 0.7 } }));
  const controller_manager = {
    plugin_path: 'plugins',
    byPath: { type: './own.mjs' },
    byName: { type: 'acme/Pose', params_file: 'more.yaml' },
    states: { type: 'joint_state_broadcaster/JointStateBroadcaster' },
  };
  writeFileSync(join(dir, 'c.yaml'), yaml({ controller_manager, byPath: { angle: 0.2 } }));
  const { manager, prepare, run, last } = await offline(
    URDF,
    {},
    { params: [join(dir, 'c.yaml')], spawn: ['states', 'byPath'] },
  );
  run(30);
  expect(last('joint_states').position).toEqual([0.2]);
  prepare('byName');
  manager.switch({ activate: ['byName'], deactivate: ['byPath'] });
  run(30);
  expect(last('joint_states').position).toEqual([0.7]);
  expect(() => manager.load('x', { type: join(dir, 'other.mjs') })).toThrow('a module loads only if');
});

test('an async configure() is refused at start, by name', async () => {
  const dir = tempDir();
  writeFileSync(
    join(dir, 'own.mjs'),
    'export const controller = { async configure() {} }, hardware = controller;',
  );
  const own = join(dir, 'own.mjs');
  await expect(offline(robot(['elbow'], block('Arm', jointTag('elbow'), own)), {})).rejects.toThrow(
    /robot.urdf:3: ros2_control "Arm": .*cannot be async/,
  );
  await expect(offline(URDF, file(own, 'x: 1'), { spawn: ['c'] })).rejects.toThrow(
    /controllers.yaml:\d: .*cannot be async/,
  );
});
