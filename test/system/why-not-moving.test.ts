import { afterAll, beforeAll, expect, test } from 'vitest';
import { DRIVE_SERVICES, PATIENT, Stack, tempDir } from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';

const pad = new FifoPad(tempDir());
let stack: Stack;
beforeAll(async () => {
  const config = { ...PATIENT, gamepad: pad.config, dashboard: { port: 0 } };
  stack = await Stack.start({ services: [...DRIVE_SERVICES, 'simulator', 'gamepad', 'dashboard'], config });
});
afterAll(async () => {
  pad.unplug();
  await stack.stop();
});

const expectSummary = (cause, text) =>
  expect.poll(() => stack.probe.last('summary')).toMatchObject({ cause, text: expect.stringMatching(text) });

test('no pad, a pad that is not at rest, a pad at rest, and driving', async () => {
  await expectSummary('no-pad', /no pad/);
  pad.plug({ leftY: 1 });
  await expectSummary('pad-not-at-rest', /rest|let go/i);
  pad.rest();
  await expectSummary('at-rest', /sticks are at rest/);
  pad.set({ leftY: 1 });
  await expectSummary('driving', /from swerve/);
  pad.rest();
});

test('the e-stop, and who set it', async () => {
  pad.set({ b: 1 });
  await expectSummary('estop', /^Stopped: e-stop set by gamepad@/);
  pad.rest();
  expect(await stack.cli('status')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^Stopped: e-stop set by gamepad@[^]*swerve-ik +\S+ +online/),
  });
  stack.probe.publish('safety/estop', { data: false });
  await expectSummary('at-rest', /at rest/);
});

test('a silent VESC, which doctor finds too', async () => {
  stack.probe.publish('sim/fault', { type: 'silence', id: 73 });
  await expectSummary('vesc', /^Stopped: VESC 73 \(FR steer\) is silent$/);
  expect(await stack.cli('doctor')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAIL +vesc 73 .*does not answer a ping\n +fix: check its power/),
  });
  stack.probe.publish('sim/fault', { type: 'clear' });
});

test('CAN down', async () => {
  await stack.wire.down();
  await expectSummary('can-down', /^Stopped: CAN is down: cannot reach slcan/);
  await stack.wire.up();
  await expectSummary('at-rest', /at rest/);
});

test('a command that is refused, until a good one has driven', async () => {
  stack.probe.publish('cmd_vel', { linaer: { x: 1 } });
  await expectSummary('refused', /swerve-ik refuses cmd_vel: linaer/);
  pad.set({ leftY: 1 });
  await expectSummary('driving', /from swerve/);
  pad.rest();
  expect((await stack.probe.next('summary', ({ cause }) => cause !== 'driving')).json.cause).toBe('at-rest');
});

test('a service that is frozen, and one that is down; without the driver, doctor pings by itself', async () => {
  stack.processes['swerve-control'].signal('SIGSTOP');
  await expectSummary('service-down', /^Stopped: swerve-control is not responding$/);
  stack.processes['swerve-control'].signal('SIGCONT');
  await stack.processes['can-driver'].stop();
  await expectSummary('service-down', /^Stopped: can-driver is down$/);
  expect((await stack.cli('doctor')).stdout).toMatch(
    /FAIL +services +can-driver is down[^]*ok +can +VESC 70, .* 77 answer/,
  );
});
