// Rules 6 and 10 from end to end: real processes, with simulated VESCs behind the wire.
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { cli, DRIVE_SERVICES, PACKET, PATIENT, sleep, Stack, STALE_MS, until } from '../harness/index.ts';

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({ services: [...DRIVE_SERVICES, 'simulator'], config: PATIENT });
});
afterAll(() => stack.stop());
afterEach(() => stack.probe.stopStreams());

const state = () => stack.probe.last('safety/state');
const driven = () =>
  stack.wire.next(({ node, packet, value }) => node === 70 && packet === PACKET.rpm && value !== 0);

test.each([
  ['swerve', { data: [0.5, 0, -1, -1] }, { data: [0, 0, -1, -1] }, 'can-driver'],
  ['cmd_vel', { linear: { x: 0.5 } }, {}, 'swerve-ik'],
])(
  '%s that streams through a power cycle must rest first, whatever restarts',
  async (topic, moving, resting, service) => {
    await expect.poll(state).toMatchObject({ reason: '' });
    let payload: object = moving;
    stack.probe.stream(topic, () => payload);
    await driven();
    stack.probe.publish('sim/fault', { type: 'power_off' });
    await expect.poll(state).toMatchObject({ stopped: true });
    const since = await stack.wire.braked();
    stack.probe.publish('sim/fault', { type: 'clear' });
    await expect.poll(state).toMatchObject({ stopped: false, shut_out: [{ topic, sender: 'anonymous' }] });
    await stack.processes[service].stop();
    await stack.run(service);
    expect(await stack.cli('status')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^Stopped: let go of the stick/),
    });
    expect(stack.wire.driving(since)).toEqual([]);

    payload = resting;
    await expect.poll(state).toMatchObject({ reason: '' });
    payload = moving;
    await driven();
    payload = resting;
    await stack.probe.next(topic, (json) => isDeepStrictEqual(json, resting));
  },
);

/** Runs `estop --release` through a link that holds the release back, and returns the way to deliver it. */
async function heldUpRelease() {
  let deliver: (() => void) | undefined;
  const proxy = createServer((client) => {
    const broker = connect(Number(new URL(stack.url).port), '127.0.0.1');
    for (const socket of [client, broker]) socket.on('error', () => {});
    onTestFinished(() => void broker.destroy());
    broker.pipe(client);
    let backlog: Buffer[] | undefined;
    client.on('data', (chunk) => {
      if (!backlog && chunk.includes('"data":false')) {
        const waiting = (backlog = []);
        deliver = () => void broker.write(Buffer.concat(waiting));
      }
      if (backlog) backlog.push(chunk);
      else broker.write(chunk);
    });
  });
  onTestFinished(() => void proxy.close());
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const MQTT_URL = `mqtt://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  const ended = cli(['estop', '--release'], { ...stack.variables, MQTT_URL });
  return { deliver: await until(() => deliver, 'the release'), ended };
}

test('a release that was held up undoes neither a later e-stop nor the one that it answered', async () => {
  stack.probe.publish('safety/estop', '{"data":true,"reason":"person in the way"}');
  await expect
    .poll(state)
    .toMatchObject({ estop: true, reason: expect.stringContaining('person in the way') });

  const { deliver, ended } = await heldUpRelease();
  await sleep(STALE_MS);
  const refused = stack.probe.next('errors', ({ topic }) => topic === 'rover/safety/estop');
  deliver();
  expect((await refused).json.cause).toMatch(/^stale/);
  expect(await ended).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/state of the e-stop is unknown/),
  });

  const { latch } = state();
  expect(await stack.cli('estop')).toMatchObject({ code: 0 });
  await expect.poll(() => state().latch).toBeGreaterThan(latch);
  stack.probe.publish('safety/estop', { data: false, latch });
  await stack.probe.next('errors', ({ field }) => field === 'latch');
  expect(state().estop).toBe(true);
  expect(await stack.cli('estop', '--release')).toMatchObject({ code: 0, stdout: 'e-stop released\n' });
});

test('doctor shows each steering position, and fails on one that is out of range', async () => {
  stack.probe.publish('sim/fault', { type: 'zero_shift', id: 71, value: -160 });
  stack.probe.publish('sim/fault', { type: 'reboot', id: 71, duration_ms: 100 });
  await expect.poll(() => state().reason).toMatch(/VESC 71 .* outside its safe range/);
  const { code, stdout } = await stack.cli('doctor');
  expect(code).toBe(1);
  expect(stdout).toMatch(/FAIL +steering +VESC 71 \(FL steer\) reads \d+°, outside its safe range 135…225/);
  expect(stdout).toMatch(/ok +steering +.*FR 180°/);
});
