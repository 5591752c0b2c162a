import { afterEach, expect, test } from 'vitest';
import { PACKET, PATIENT, sleep, Stack } from '../harness/index.ts';

const RPM_3000 = '00000346#00000BB8';
const CORNERS = ['FL', 'FR', 'BL', 'BR'];

let stack: Stack;
let timer: NodeJS.Timeout;
afterEach(async () => {
  clearInterval(timer);
  await stack.stop();
});

/** Starts the driver and swerve-control, with VESCs that send whatever the returned list holds, at 50 Hz. */
async function start(safety = {}) {
  stack = await Stack.start({
    services: ['swerve-control', 'can-driver'],
    config: { safety: { ...PATIENT.safety, ...safety } },
  });
  const frames: string[] = [];
  timer = setInterval(() => frames.forEach((frame) => stack.wire.send(frame)), 20);
  for (const corner of CORNERS) stack.probe.stream(`swerve_${corner}`, { data: [0.5, 0] });
  await stack.wire.next(RPM_3000);
  return frames;
}

/** Once the hardware is well, the sender is still shut out until it has been at rest. */
async function expectDrivesAfterRest() {
  await expectStopped(/^let go of the stick/);
  stack.probe.stopStreams();
  for (const corner of CORNERS) stack.probe.publish(`swerve_${corner}`, { data: [0, 0] });
  await expect.poll(() => stack.probe.last('safety/state').reason).toBe('');
  for (const corner of CORNERS) stack.probe.stream(`swerve_${corner}`, { data: [0.5, 0] });
  await stack.wire.next(RPM_3000);
}

async function expectStopped(reason) {
  await expect.poll(() => stack.probe.last('safety/state').reason).toMatch(reason);
  const since = await stack.wire.braked();
  await sleep(150);
  expect(stack.wire.driving(since)).toEqual([]);
}

test('status frames become vesc status, prev_pid, joint_states and diagnostics', async () => {
  const frames = await start();
  // 70: 2520 ERPM, one wheel turn a second; 20.0 V. 71: 191.2°, which is 44.8° to the right; 85.0 °C.
  frames.push('00000946#000009D8000A0064', '00001B46#000003E800C80000', '00001047#0352FFCE000C2558');
  await expect
    .poll(() => stack.probe.last('vesc/70/status'))
    .toMatchObject({ erpm: 2520, motor_current: 1, duty: 0.1, tachometer: 1000, voltage: 20 });
  await expect.poll(() => stack.probe.last('prev_pid')).toEqual({ vesc_id: 71, pid_angle: 191.2 });

  // 126 more counts are half a wheel turn.
  frames[1] = '00001B46#0000046600C80000';
  await expect
    .poll(() => stack.probe.last('joint_states'))
    .toMatchObject({
      name: ['fl_drive_joint', 'fl_steer_joint'],
      position: [expect.closeTo(Math.PI, 6), expect.closeTo((-44.8 * Math.PI) / 180, 6)],
      velocity: [expect.closeTo(2 * Math.PI, 6), 0],
    });

  const { json } = await stack.probe.next('diagnostics', ({ status }) => status[0].name === 'can-driver');
  expect(json.status).toContainEqual(
    expect.objectContaining({ name: 'vesc/70', level: 1, message: 'low battery: 20 V' }),
  );
  expect(json.status).toContainEqual(
    expect.objectContaining({ name: 'vesc/71', level: 1, message: 'hot: 85 °C' }),
  );

  // On an e-stop the wheel stays where it is, instead of turning on to 180°.
  stack.probe.publish('safety/estop', { data: true });
  await stack.wire.next(
    ({ node, packet, value }) => node === 71 && packet === PACKET.position && value === 191_200_000,
  );
});

test('rule 8: a VESC that falls silent or reports a fault stops all four wheels until it is well, and the sender has rested', async () => {
  const frames = await start();
  frames.push('00001049#016DFFCE000C2328');
  await stack.probe.next('vesc/73/status');
  const [status] = frames.splice(0);
  await expectStopped(/^VESC 73 \(FR steer\) is silent$/);
  frames.push(status);
  await expectDrivesAfterRest();

  await stack.wire.next('00000849#FD003200008000');
  stack.wire.send('000008FD#4901320000800004');
  await expectStopped(/VESC 73 .* ABS_OVER_CURRENT/);
  await expect
    .poll(() => stack.probe.last('vesc/73/status'))
    .toMatchObject({ fault_code: 4, fault: 'ABS_OVER_CURRENT' });
  frames.push('000008FD#4901320000800000');
  await expectDrivesAfterRest();

  await sleep(200);
  frames.pop();
  await expectStopped(/VESC 73 .* stopped answering/);
});

test('rule 8: limp_home drives on, with a warning', async () => {
  await start({ limp_home: true });
  stack.wire.send('000008FD#4901320000800004');
  await expect
    .poll(() => stack.probe.last('safety/state'))
    .toMatchObject({
      stopped: false,
      silent: [73],
      warnings: expect.arrayContaining([expect.stringMatching(/VESC 73/)]),
    });
  await stack.wire.next(RPM_3000);
});

test('inversion, offsets, duty commands and limp steering follow the config', async () => {
  const modules = { FL: { invert_drive: true, invert_steer: true, offset_deg: 8 } };
  stack = await Stack.start({
    services: ['swerve-control', 'can-driver'],
    config: { drive: { command: 'duty', modules }, safety: { ...PATIENT.safety, steering_stop: 'limp' } },
  });
  const stop = stack.probe.stream('swerve_FL', { data: [0.5, 40] });
  await stack.wire.next('00000046#FFFF9E58');
  expect((await stack.wire.next(({ node, packet }) => node === 71 && packet === PACKET.position)).value).toBe(
    168e6,
  );
  stop();
  await stack.wire.next('00000147#00000000');
});
