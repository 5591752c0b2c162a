import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { aptInstall, PATIENT, Process, ROOT, sleep, Stack, until, type Variables } from '../harness/index.ts';
import { BrokerRig } from '../system/broker-rig.ts';

const FORWARD = { data: [0.5, 0, -1, -1] };
const rig = new BrokerRig();
const started: Process[] = [];
let stack: Stack;

async function startPython(variables: Variables) {
  const script = join(ROOT, 'examples', 'python', 'swerve_ik.py');
  started.push(new Process('/usr/bin/python3', ['-B', script], variables));
  await started.at(-1)!.printed(/^ready$/m);
  return started.at(-1)!;
}

const isAbout = (speed: number, angle: number) => (message: { data: [number, number] }) =>
  Math.abs(message.data[0] - speed) < 1e-3 && Math.abs(message.data[1] - angle) < 0.01;

beforeAll(async () => {
  aptInstall('python3-paho-mqtt');
  stack = await Stack.start({
    services: ['simulator', 'swerve-ik', 'swerve-control', 'can-driver'],
    config: PATIENT,
  });
});
afterEach(() => stack.probe.stopStreams());
afterAll(() => Promise.all([stack?.stop(), rig.stop(), ...started.map((each) => each.stop())]));

test('swerve-ik is swapped for the Python one while the rest run, and the rover drives on', async () => {
  stack.probe.stream('swerve', FORWARD);
  await stack.wire.next('00000346#00000BB8');
  await stack.processes['swerve-ik']!.stop('SIGTERM');
  await stack.wire.braked();

  await startPython(stack.variables);
  await stack.wire.next('00000346#00000BB8');
  await expect.poll(() => stack.probe.last('swerve_FL').meta.source).toContain('python');
  const { x } = (await stack.probe.next('sim/pose')).json.pose.pose.position;
  await stack.probe.next('sim/pose', ({ pose }) => pose.pose.position.x > x + 0.3);

  stack.probe.stopStreams();
  await stack.probe.next('swerve_FL', isAbout(0, 0));
  await stack.wire.braked();
});

test.each(['', '{"online":false}'])('it restores its presence after %j', async (payload) => {
  const { topic } = stack.probe.heard.find(({ topic }) => /^status\/swerve-ik\/python/.test(topic))!;
  const restored = stack.probe.next(topic, (json) => json?.online);
  stack.probe.publish(topic, payload, { retain: true });
  expect((await restored).json).toEqual({ online: true, active: true });
});

// Turning on the spot: hypot(0.465, 0.3) = 0.5534 at atan2(0.465, 0.3) = 57.17°.
// With full forward too: hypot(0.465, 1.3) = 1.3807 at 19.68°, and hypot(0.465, 0.7) = 0.8404 at 33.60°.
test.each([
  ['strafing right', [0, 1, -1, -1], { FL: [-1, -90], BR: [-1, -90] }],
  ['backwards', [-0.5, 0, -1, -1], { FL: [-0.5, 0] }],
  [
    'clockwise',
    [0, 0, -1, 1],
    { FL: [0.5534, 57.17], FR: [-0.5534, -57.17], BL: [0.5534, -57.17], BR: [-0.5534, 57.17] },
  ],
  ['scaled down together', [1, 0, -1, 1], { FL: [1, 19.68], FR: [0.6087, 33.6] }],
  ['at rest, keeping the last angle', [0, 0, -1, -1], { FL: [0, 19.68] }],
] as const)('it follows the drive law: %s', async (_name, data, wheels) => {
  stack.probe.stream('swerve', { data });
  for (const [corner, [speed, angle]] of Object.entries(wheels))
    await expect(stack.probe.next(`swerve_${corner}`, isAbout(speed, angle))).resolves.toBeDefined();
});

test.each([
  ['nonsense', 'Expecting value'],
  ['null', 'JSON objects'],
  ['{"data":[1,0,0]}', 'four numbers'],
  ['{"data":[NaN,0,0,0]}', 'from -1 to 1'],
  ['{"data":[true,0,0,0]}', 'from -1 to 1'],
  ['{"dta":[1,0,0,0]}', 'unknown field'],
])('it refuses %s', async (payload, cause) => {
  const since = performance.now();
  stack.probe.stream('swerve', payload);
  await stack.probe.next('errors', (error) => error.service === 'swerve-ik' && error.cause.includes(cause));
  expect(stack.probe.all('swerve_FL', since).filter(({ json }) => json.data[0] !== 0)).toEqual([]);
});

test('it acts on no command that waited, on its way or during a stall', async () => {
  const since = performance.now();
  const stopResting = stack.probe.stream('swerve', () => ({
    data: [0, 0, -1, -1],
    meta: { source: 'pad', t: performance.now() },
  }));
  await stack.probe.next('swerve_FL');
  stopResting();
  stack.probe.stream('swerve', { ...FORWARD, meta: { source: 'pad', t: since - 5000 } });
  await stack.probe.next('errors', ({ cause }) => cause.includes('waited too long'));
  stack.probe.stopStreams();

  const python = started[0]!;
  python.signal('SIGSTOP');
  await sleep(50);
  for (let n = 0; n < 5; n++) stack.probe.publish('swerve', FORWARD);
  await sleep(300);
  const logged = python.stderr.length;
  python.signal('SIGCONT');
  await until(() => python.stderr.slice(logged).includes('ready'), 'it to reconnect');
  expect(stack.probe.all('swerve_FL', since).filter(({ json }) => json.data[0] !== 0)).toEqual([]);
});

test("it works with a team's login, and says goodbye", async () => {
  await rig.start({ ...PATIENT, broker: { require_login: true } });
  await rig.cli('login', 'add', 'my-ik', '--as', 'swerve-ik');
  const python = await startPython({ MQTT_URL: rig.url, SWERVEBUS_LOGIN_FILE: rig.loginFile('my-ik') });
  const operator = await rig.probe('rover', rig.login('operator'));
  operator.stream('swerve', FORWARD);
  await operator.next('swerve_BR', isAbout(0.5, 0));
  expect(await python.stop('SIGTERM')).toBe(0);
  await expect
    .poll(async () => Object.values(await rig.retained('rover/status/swerve-ik/+')))
    .toEqual(['{"online":false,"reason":"stopped"}']);
});

test("it renews a sender's baseline after a clock probe, and answers one itself", async () => {
  const { probe } = stack;
  let slewMs = 0;
  const now = () => performance.now() - slewMs;
  probe.stream('swerve', () => ({
    data: [slewMs ? 0.25 : 0, 0, -1, -1],
    meta: { source: 'slewed', t: now() },
  }));
  await probe.next('swerve_FL');
  probe.client.on('message', (topic, payload) => {
    if (topic !== 'rover/clock/slewed/probe') return;
    const { source, id, reply_to } = JSON.parse(payload.toString());
    probe.publish(`clock/${reply_to}/answer`, { source, id, t: now() });
  });
  slewMs = 300;
  const { meta } = (await probe.next('swerve_FL', isAbout(0.25, 0))).json;

  const answer = probe.next('clock/test/answer');
  probe.publish(`clock/${meta.source}/probe`, { source: meta.source, id: 7, reply_to: 'test' });
  expect((await answer).json).toMatchObject({ source: meta.source, id: 7 });
  expect((await answer).json.t).toBeGreaterThan(meta.t);
});
