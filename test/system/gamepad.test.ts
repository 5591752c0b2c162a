import { cpSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  BIN,
  PATIENT,
  Process,
  PRODUCT_NODE,
  sleep,
  Stack,
  STALE_MS,
  tempDir,
  until,
} from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';

const REST = [0, 0, -1, -1];
const dir = tempDir();
const pad = new FifoPad(dir);
const radioPad = new FifoPad(dir, { number: 1, wireless: true, name: 'Radio pad' });
let stack: Stack;

const statuses = () => stack.probe.heard.filter(({ topic }) => /^gamepad\/.*\/state$/.test(topic));
const expectState = (state: string) => expect.poll(() => statuses().at(-1)?.json?.state).toBe(state);
const expectSticks = (data: number[]) => expect.poll(() => stack.probe.last('swerve')?.data).toEqual(data);
const movesSince = (since: number) =>
  stack.probe.all('swerve', since).filter(({ json }) => String(json.data) !== String(REST));

beforeAll(async () => {
  stack = await Stack.start({
    services: ['gamepad'],
    config: {
      gamepad: { ...pad.config, silence_timeout_ms: 300, release_hold_ms: 200 },
      ...PATIENT,
    },
  });
});
afterEach(async () => {
  pad.unplug();
  radioPad.unplug();
  await expectState('none');
});
afterAll(() => stack.stop());

test('with no pad it warns, and sends no command', async () => {
  await expectState('none');
  expect(statuses().at(-1)?.json.message).toMatch(/plug one in/);
  expect([...stack.probe.all('swerve'), ...stack.probe.all('joy')]).toEqual([]);
});

test('a pad that is plugged in drives, and unplugging it at full stick sends one rest message', async () => {
  pad.plug();
  await expectState('ready');
  expect(statuses().at(-1)?.json).toMatchObject({ name: 'Microsoft X-Box One S pad', backend: 'evdev' });
  pad.set({ leftY: 1, rightX: -0.55, rt: 1, x: 1 });
  await expectSticks([1, -0.5, -1, 1]);
  expect((await stack.probe.next('joy')).json).toMatchObject({
    header: { frame_id: 'joy' },
    axes: [0, 1, 1, 0.5, 0, -1, 0, 0],
    buttons: [0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0],
  });

  const since = performance.now();
  pad.unplug();
  await expectState('none');
  await sleep(150);
  expect(stack.probe.last('swerve').data).toEqual(REST);
  expect(stack.probe.all('swerve', since).length - movesSince(since).length).toBe(1);
  expect(stack.probe.last('joy')).toMatchObject({
    axes: [0, 0, 1, 0, 0, 1, 0, 0],
    buttons: Array(11).fill(0),
  });
});

test('rule 5: a pad plugged in with a stick held waits for rest, yet B and Menu work', async () => {
  const since = performance.now();
  pad.plug({ leftY: 1 });
  await expectState('not-at-rest');
  pad.set({ b: 1 });
  await expect.poll(() => stack.probe.last('safety/estop')?.data).toBe(true);
  pad.set({ b: 0, menu: 1 });
  await expect.poll(() => stack.probe.last('safety/estop')?.data).toBe(false);
  expect(movesSince(since)).toEqual([]);

  pad.rest();
  await expectState('ready');
  pad.set({ leftY: 1 });
  await expectSticks([1, 0, -1, -1]);
});

test('rule 5: after a released e-stop the sticks must come to rest', async () => {
  pad.plug();
  await expectState('ready');
  pad.set({ leftY: 1 });
  await expectSticks([1, 0, -1, -1]);
  stack.probe.publish('safety/state', { estop: true });
  await expectSticks(REST);
  const since = performance.now();
  stack.probe.publish('safety/state', { estop: false });
  await until(() => stack.probe.all('swerve', since).length > 3, 'more commands');
  expect(movesSince(since)).toEqual([]);
  pad.rest();
  await expectState('ready');
});

test('what the pad did while the service was frozen is not played back', async () => {
  pad.plug();
  await expectState('ready');
  stack.processes.gamepad!.signal('SIGSTOP');
  await sleep(50);
  const since = performance.now();
  for (const leftY of [1, 0, -1]) pad.set({ leftY, a: Math.abs(leftY) });
  await sleep(STALE_MS);
  stack.processes.gamepad!.signal('SIGCONT');
  await expectState('not-at-rest');
  expect(movesSince(since)).toEqual([]);
});

test.each([
  [{ type: 0, intensity: 1 }, /only type 1/],
  [{ type: 1, intensity: 1 }, /cannot rumble: its driver offers no force feedback/],
])('feedback %j that cannot be given is refused with its cause', async (feedback, cause) => {
  pad.plug();
  await expectState('ready');
  stack.probe.publish('joy/set_feedback', feedback);
  await expect.poll(() => stack.probe.last('errors')?.cause).toMatch(cause);
});

test('with no native module installed, it still drives', async () => {
  const copy = tempDir();
  cpSync(dirname(BIN), copy, { recursive: true });
  writeFileSync(join(copy, 'package.json'), '{"type":"module"}');
  await stack.processes.gamepad!.stop('SIGTERM');
  const bare = new Process(PRODUCT_NODE, [join(copy, 'swervebus.js'), 'run', 'gamepad'], stack.variables);
  onTestFinished(() => bare.stop().then(() => {}));
  await bare.printed(/"message":"ready"/);
  pad.plug();
  await expectState('ready');
  pad.set({ leftY: -1 });
  await expectSticks([-1, 0, -1, -1]);
  pad.unplug();
  await expectSticks(REST);
});

test('after a restart another pad drives only once it has taken over, and stops when it goes silent', async () => {
  await stack.run('gamepad');
  const since = performance.now();
  radioPad.plug();
  await expect
    .poll(() => statuses().at(-1)?.json)
    .toMatchObject({
      state: 'none',
      message: expect.stringMatching(/is away: .*hold LB, RB and View for 2 s/),
      spares: ['Radio pad'],
    });
  radioPad.set({ leftY: 1, b: 1 });
  await expect.poll(() => stack.probe.all('safety/estop', since).at(-1)?.json.data).toBe(true);
  expect(movesSince(since)).toEqual([]);

  radioPad.set({ leftY: 0, b: 0, lb: 1, rb: 1, view: 1 });
  await expect.poll(() => statuses().at(-1)?.json?.name, { timeout: 15_000 }).toBe('Radio pad');
  radioPad.rest();
  await expectState('ready');
  radioPad.set({ leftY: 1 });
  await expectState('silent');
  await expectSticks(REST);
  radioPad.rest();
  await expectState('ready');
});
