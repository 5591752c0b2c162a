import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { aptInstall } from '../harness/apt.ts';
import { BIN, PATIENT, Process, PRODUCT_NODE, ROOT, sleep, Stack, tempDir, until } from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';

const PARAMS = ['--params', join(ROOT, 'config/joystick.yaml')];
const twist = (x: number, y: number, yaw: number) => ({
  linear: { x, y, z: 0 },
  angular: { x: 0, y: 0, z: yaw },
});
const STILL = twist(0, 0, 0);
const pad = new FifoPad(tempDir());
let stack: Stack;

const expectTwist = (wanted: object) => expect.poll(() => stack.probe.last('cmd_vel')).toMatchObject(wanted);
const padState = () => stack.probe.heard.findLast(({ topic }) => /^gamepad\//.test(topic))?.json?.state;

/** Waits for the stop, and checks that it was the last word. */
async function expectOneZero(since: number) {
  await expectTwist(STILL);
  await sleep(150);
  const zeros = stack.probe.all('cmd_vel', since).filter(({ json }) => json.linear.x === 0);
  expect(zeros).toHaveLength(1);
}

beforeAll(async () => {
  aptInstall('bsdutils');
  // The idle teleop of every stack is there too, and must keep the working one from nothing.
  stack = await Stack.start({
    services: ['teleop'],
    config: { gamepad: pad.config, ...PATIENT },
  });
  await stack.run('teleop', PARAMS);
});
afterEach(async () => {
  pad.unplug();
  await stack.processes.gamepad?.stop('SIGTERM');
  stack.probe.heard = [];
});
afterAll(() => stack.stop());

test('a pad drives through cmd_vel and not swerve, once it has been at rest, until joy stops', async () => {
  pad.plug({ leftY: 1, rb: 1 });
  const gamepad = await stack.run('gamepad', PARAMS);
  await until(() => stack.probe.all('joy').length > 2, 'joy');
  expect(stack.probe.all('cmd_vel')).toEqual([]);

  pad.rest();
  await expect.poll(padState).toBe('ready');
  pad.set({ leftY: 1, leftX: 1, rightX: -1, rb: 1 });
  await expectTwist(twist(0.6, 0.4, -0.8));
  pad.set({ lb: 1 });
  await expectTwist(twist(1.2, 0.8, -1.6));

  const since = performance.now();
  await gamepad.stop('SIGKILL');
  await expectOneZero(since);
  expect(stack.probe.all('swerve')).toEqual([]);
});

test('a pad that drives by swerve does not drive through teleop as well', async () => {
  pad.plug();
  await stack.run('gamepad');
  await expect.poll(padState).toBe('ready');
  pad.set({ leftY: 1, rb: 1 });
  await stack.probe.next('joy', ({ buttons }) => buttons[5]);
  await stack.processes.teleop!.printed(/set teleop.enabled for the gamepad service too/);
  await stack.probe.next('joy');
  expect(stack.probe.last('swerve').data).toEqual([1, 0, -1, -1]);
  expect(stack.probe.all('cmd_vel')).toEqual([]);
});

test('turbo on the release button releases nothing, though only teleop was given the file', async () => {
  const file = join(stack.dir, 'turbo.yaml');
  writeFileSync(
    file,
    'teleop_node: { ros__parameters: { axis_linear.x: 1, axis_angular.yaw: 0, enable_turbo_button: 7 } }',
  );
  const own = await Stack.start({
    services: [],
    config: { ...PATIENT, gamepad: { ...pad.config, release_hold_ms: 50 } },
  });
  onTestFinished(() => own.stop());
  pad.plug();
  const services = await Promise.all([own.run('teleop', ['--params', file]), own.run('gamepad')]);
  for (const service of services) await service.printed(/gamepad.release_button.*hold A and LB/);

  pad.set({ menu: 1 });
  await until(
    () => own.probe.all('joy').filter(({ json }) => json.buttons[7]).length > 5,
    'turbo to be held',
  );
  expect(own.probe.all('safety/estop')).toEqual([]);
  pad.set({ menu: 0, a: 1, lb: 1 });
  await expect.poll(() => own.probe.last('safety/estop')?.data).toBe(false);
});

test('it refuses to start on a mapping that would drive with nobody touching the pad', async () => {
  const file = join(stack.dir, 'triggers.yaml');
  writeFileSync(file, 'teleop_node: { ros__parameters: { require_enable_button: false } }');
  const { code, stderr } = await stack.cli('run', 'teleop', '--params', file);
  expect(stderr).toMatch(/axis_linear.x is 5, the trigger RT.*drive off by itself/);
  expect(code).toBe(2);
});

test('the keyboard drives while a key repeats, stops after it, and leaves the terminal as it was', async () => {
  const line = `stty -g; '${PRODUCT_NODE}' '${BIN}' teleop --speed 0.3 --hold-ms 200; echo "code $?"; stty -g`;
  const terminal = new Process('script', ['-qc', line, '/dev/null'], stack.variables);
  const type = (keys: string) => terminal.child.stdin!.write(keys);
  await terminal.printed(/stopped {2}0.30 m\/s/);

  const since = performance.now();
  type('u');
  await stack.probe.next('cmd_vel', ({ linear, angular }) => linear.x === 0.3 && angular.z === 1);
  await expectOneZero(since);
  type(' ');
  await expect.poll(() => stack.probe.last('safety/estop')?.data).toBe(true);

  type('\x03');
  await terminal.exited;
  const [before, after] = terminal.stdout.match(/(\w+:){10,}\w+/g)!;
  expect(after).toBe(before);
  expect(terminal.stdout).toContain('code 0');
});

test('gamepads lists the pads, and fails when there is none', async () => {
  expect(await stack.cli('gamepads')).toMatchObject({ code: 1, stderr: expect.stringContaining('no pad') });
  pad.plug();
  const { code, stdout } = await stack.cli('gamepads', '--json');
  expect(JSON.parse(stdout)).toMatchObject([
    { index: 0, id: '045e:02ea', backend: 'evdev', paths: [pad.node] },
  ]);
  expect(code).toBe(0);
});
