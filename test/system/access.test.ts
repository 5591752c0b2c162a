import { readFileSync, statSync } from 'node:fs';
import type { IClientOptions } from 'mqtt';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { cli, PATIENT, until, Wire, type Probe } from '../harness/index.ts';
import { BrokerRig } from './broker-rig.ts';

const FORWARD = '{"data":[0.5,0,-1,-1]}';
const KEEP = { retain: true, qos: 1 } as const;
const rig = new BrokerRig();
let watcher: Probe;

beforeAll(async () => {
  await rig.start({
    ...PATIENT,
    broker: { require_login: true, grants: { odometry: ['wheel_odom'], recoder: [] } },
    teleop: { cmd_vel_topic: '/joy_vel' },
    mux: { locks: { pause: { topic: 'pause', priority: 100 } } },
  });
  watcher = await rig.probe();
});
afterAll(() => rig.stop());

/** Whether the broker took the message, or hung up. */
async function writes(login: IClientOptions, topic: string, payload = '{}', retain = false) {
  const client = await rig.client(login);
  const taken = await new Promise((resolve) => {
    client.once('close', () => resolve(false));
    client.publish(topic, payload, { qos: 1, retain }, (error) => resolve(!error));
  });
  client.end(true);
  return taken;
}

test("each service gets a password of its own, and the command prints the operator's", async () => {
  const names = ['operator', 'gamepad', 'swerve-ik', 'can-driver', 'recorder', 'dashboard', 'ros2-bridge'];
  expect(new Set(names.map((name) => rig.login(name).password)).size).toBe(names.length);
  expect(statSync(rig.loginFile('operator')).mode & 0o007).toBe(0);
  expect((await rig.cli('login')).stdout).toBe(
    `username  operator\npassword  ${rig.login('operator').password}\n`,
  );
  expect(rig.process.stderr).not.toContain(rig.login('operator').password);
});

test('a grant to a misspelt name is pointed out', async () => {
  expect((await rig.logged('broker.grants')).message).toContain('did you mean "recorder"');
});

test.each([
  ['operator', 'swerve'],
  ['operator', 'cmd_vel'],
  ['operator', 'odometry/reset/request'],
  ['operator', 'status/gamepad/base-station'],
  ['operator', 'pause'],
  ['operator', 'vesc/apply/request'],
  ['teleop', 'joy_vel'],
  ['gamepad', 'safety/estop'],
  ['swerve-ik', 'swerve_FL'],
  ['swerve-ik', 'heartbeat/swerve-ik'],
  ['recorder', 'diagnostics'],
  ['can-driver', 'vesc/70/status'],
  ['ros2-bridge', 'cmd_vel'],
  ['odometry', 'wheel_odom'],
])('%s may write %s', async (name, topic) => {
  expect(await writes(rig.login(name), `rover/${topic}`)).toBe(true);
});

test.each([
  ['operator', 'rover/can_msg', 'belongs to swerve-control'],
  ['operator', 'rover/safety/state', 'belongs to can-driver'],
  ['swerve-ik', 'rover/swerve', 'belongs to gamepad'],
  ['swerve-ik', 'rover/status/can-driver/x', 'belongs to can-driver'],
  ['recorder', 'rover/heartbeat/swerve-ik', 'belongs to swerve-ik'],
  ['ros2-bridge', 'rover/swerve_FL', 'belongs to swerve-ik'],
  ['can-driver', 'rover/safety/estop', 'belongs to gamepad'],
  ['ros2-bridge', 'rover/vesc/scan/request', 'belongs to'],
  ['dashboard', 'rover/vesc/apply/request', 'belongs to'],
  ['gamepad', 'rover/vesc/restore/request', 'belongs to'],
  ['gamepad', 'rover/wheel_odom', 'is neither in the topic table nor granted'],
  ['operator', 'rover2/swerve', 'is outside its namespace'],
])('%s may not write %s', async (name, topic, why) => {
  const since = performance.now();
  expect(await writes(rig.login(name), topic)).toBe(false);
  expect(await rig.logged(`${name} may not write "${topic}", which ${why}`)).toMatchObject({ login: name });
  expect(watcher.all(topic.replace('rover/', ''), since)).toEqual([]);
});

test('with no login a client watches, but cannot write, not even through a last will', async () => {
  const since = performance.now();
  const reported = watcher.next('errors', ({ topic }) => topic === 'swerve');
  (await rig.client()).publish('rover/swerve', FORWARD);
  await rig.logged('writing "rover/swerve" needs a login');
  expect((await reported).json.service).toBe('broker');

  const will = { topic: 'rover/safety/estop', payload: '{"data":true}', ...KEEP };
  await expect(rig.client({ will })).rejects.toMatchObject({ code: 5 });
  await rig.logged('its last will is not allowed: writing "rover/safety/estop" needs a login');
  await expect(rig.client({ will, ...rig.login('recorder') })).rejects.toMatchObject({ code: 5 });
  expect([...watcher.all('swerve', since), ...watcher.all('safety/estop', since)]).toEqual([]);
});

test.each([
  [{ username: 'operator', password: 'operator' }, 'wrong password for operator'],
  [{ username: 'gamepad' }, 'wrong password for gamepad'],
  [{ username: 'admin', password: 'admin' }, 'no login with that username'],
  [{ username: '../logins/operator', password: 'x' }, 'no login with that username'],
])('the login %j is refused', async (login, why) => {
  await expect(rig.client(login)).rejects.toMatchObject({ code: 4 });
  await rig.logged(why);
});

test('a password in the wrong field is neither logged nor published', async () => {
  const { username, password } = rig.login('operator');
  await expect(rig.client({ username: password, password: username })).rejects.toMatchObject({ code: 4 });
  await rig.logged('username and password are swapped');
  const { text } = await watcher.next('diagnostics', (json) => JSON.stringify(json).includes('swapped'));
  expect(text + rig.process.stderr).not.toContain(password);
});

test("a stranger can neither take a service's client id nor keep the service from it", async () => {
  const clientId = 'rover:can-driver:one';
  await rig.client({ clientId });
  const driver = await rig.client({ clientId, ...rig.login('can-driver') });
  await expect(rig.client({ clientId })).rejects.toMatchObject({ code: 2 });
  await expect(rig.client({ clientId, ...rig.login('operator') })).rejects.toMatchObject({ code: 2 });
  await rig.logged('its client id is in use by the login can-driver');
  await driver.publishAsync('rover/diagnostics', '{}', { qos: 1 });

  await rig.client({ clientId, ...rig.login('can-driver') });
  await expect.poll(() => driver.connected).toBe(false);
});

test('only the CAN driver clears the retained e-stop', async () => {
  const operator = await rig.client(rig.login('operator'));
  await operator.publishAsync('rover/safety/estop', '{"data":true}', { qos: 1 });
  operator.publish('rover/safety/estop', '', { retain: true });
  await rig.logged('only the CAN driver may clear "rover/safety/estop"');
  expect(await rig.retained('rover/safety/estop')).not.toEqual({});
  expect(await writes(rig.login('can-driver'), 'rover/safety/estop', '', true)).toBe(true);
  expect(await rig.retained('rover/safety/estop')).toEqual({});
});

test("a team's login works at once, for what it was given, until it is reset", async () => {
  const [added, fleet] = await Promise.all([
    rig.cli('login', 'add', 'arm', '--topic', 'arm/#', '--as', 'swerve-ik', '--json'),
    rig.cli('login', 'add', 'rover2', '--as', 'all', '--namespace', 'fleet/r2'),
  ]);
  expect(fleet.code).toBe(0);
  const { username, password } = JSON.parse(added.stdout);
  const topics = ['arm/elbow', 'swerve_BR', 'status/swerve-ik/py', 'status/arm/1', 'can_msg'];
  const taken = await Promise.all(topics.map((topic) => writes({ username, password }, `rover/${topic}`)));
  expect(taken).toEqual([true, true, true, true, false]);
  expect(await writes(rig.login('rover2'), 'fleet/r2/can_msg')).toBe(true);
  expect(await writes(rig.login('rover2'), 'rover/can_msg')).toBe(false);

  const client = await rig.client({ username, password });
  await rig.cli('login', 'reset', 'arm');
  await rig.logged('the login arm was removed or changed');
  await expect.poll(() => client.connected).toBe(false);
  await expect(rig.client({ username, password })).rejects.toMatchObject({ code: 4 });
  expect(await writes(rig.login('arm'), 'rover/arm/elbow')).toBe(true);
});

test('the login command refuses what makes no sense', async () => {
  const results = await Promise.all([
    rig.cli('login', 'add', 'x', '--as', 'swerve_ik'),
    rig.cli('login', 'add', '../x'),
    rig.cli('login', 'remove', 'operator'),
  ]);
  expect(results.map(({ code }) => code)).toEqual([2, 2, 2]);
  expect(results[0].stderr).toContain('did you mean "swerve-ik"');
});

test('services drive and stop with their own logins, and break no rule', async () => {
  const wire = await new Wire().up();
  onTestFinished(() => wire.down());
  const before = rig.process.stderr.length;
  const services = await Promise.all(
    ['swerve-ik', 'swerve-control', 'can-driver'].map((name) =>
      rig.run(name, { CAN_PORT: wire.url, SWERVEBUS_LOGIN_FILE: rig.loginFile(name) }),
    ),
  );
  const baseStation = await rig.probe('rover', rig.login('operator'));
  baseStation.stream('swerve', FORWARD);
  await wire.next('00000346#00000BB8');

  await cli(['estop'], { ...rig.variables, SWERVEBUS_LOGIN_FILE: rig.loginFile('operator') });
  await until(() => watcher.last('safety/state')?.estop, 'the e-stop');
  baseStation.stream('safety/estop', { data: false });
  await until(() => !watcher.last('safety/state').estop, 'the release');
  await baseStation.close();
  await expect.poll(() => rig.retained('rover/safety/estop')).toEqual({});
  await Promise.all(services.map((each) => each.stop('SIGTERM')));
  expect(rig.process.stderr.slice(before)).not.toMatch(/may not|refused|only the/);
});

test('logins outlast a restart, and watching can be made to need one', async () => {
  const before = readFileSync(rig.loginFile('operator'), 'utf8');
  await rig.process.stop();
  await rig.start({ broker: { require_login: true, anonymous_watch: false } });
  expect(readFileSync(rig.loginFile('operator'), 'utf8')).toBe(before);
  await expect(rig.client()).rejects.toMatchObject({ code: 5 });
  await rig.logged('broker.anonymous_watch is off');
  await rig.client(rig.login('operator'));
});
