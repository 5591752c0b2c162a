import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import {
  aptInstall,
  cli,
  DRIVE_SERVICES,
  freePort,
  PATIENT,
  Probe,
  Process,
  ROOT,
  Stack,
  tempDir,
  until,
  Wire,
} from '../harness/index.ts';
import { BrokerRig } from '../system/broker-rig.ts';

const FORWARD = { data: [0.5, 0, -1, -1] };
const RPM_3000 = '00000346#00000BB8';

beforeAll(() => aptInstall('mosquitto', 'mosquitto-clients', 'openssl'));

function start(program: string, ...args: string[]) {
  const started = new Process(program, args);
  onTestFinished(() => started.signal('SIGKILL'));
  return started;
}

async function mosquitto(config: string) {
  const file = join(tempDir(), 'mosquitto.conf');
  writeFileSync(file, config);
  const started = start('/usr/sbin/mosquitto', '-c', file);
  await started.printed(/mosquitto version \S+ running/);
  return started;
}

async function startRig(config: object) {
  const rig = new BrokerRig();
  onTestFinished(() => rig.stop());
  return rig.start({ ...PATIENT, ...config });
}

/** The drive services of one rover, with a CAN wire of their own. */
async function startRover(rig: BrokerRig, namespace: string, loginOf: (service: string) => string) {
  const wire = await new Wire().up();
  onTestFinished(() => wire.down());
  const config = join(tempDir(), 'config.yaml');
  writeFileSync(config, JSON.stringify({ ...PATIENT, namespace }));
  const variables = { CAN_PORT: wire.url, SWERVEBUS_CONFIG: config };
  await Promise.all(
    DRIVE_SERVICES.map((name) =>
      rig.run(name, { ...variables, SWERVEBUS_LOGIN_FILE: rig.loginFile(loginOf(name)) }),
    ),
  );
  return wire;
}

test('mosquitto_sub shows a readable tree, and mosquitto_pub drives', async () => {
  const stack = await Stack.start({ broker: 'embedded', config: PATIENT });
  onTestFinished(() => stack.stop());
  const address = ['-h', '127.0.0.1', '-p', new URL(stack.url).port];
  const sub = start('mosquitto_sub', ...address, '-t', 'rover/#', '-v', '-q', '2');
  for (const service of ['broker', ...DRIVE_SERVICES])
    await sub.printed(new RegExp(`^rover/status/${service}/\\S+ \\{"online":true`, 'm'));

  for (const [qos, version] of [
    ['0', 'mqttv311'],
    ['1', 'mqttv31'],
    ['2', 'mqttv311'],
  ] as const) {
    const since = performance.now();
    await start(
      'mosquitto_pub',
      ...address,
      '-q',
      qos,
      '-V',
      version,
      '-t',
      'rover/swerve',
      '-m',
      JSON.stringify(FORWARD),
    ).exited;
    await stack.wire.next(RPM_3000, since);
    await stack.wire.braked();
  }
  await expect.poll(() => sub.stdout).toMatch(/^rover\/can_msg .*70 CAN_PACKET_SET_RPM 3000\.0 float/m);
  await expect.poll(() => sub.stdout.match(/^rover\/swerve /gm)).toHaveLength(3);
});

test('two rovers share a broker, and each obeys only its own namespace and logins', async () => {
  const rig = await startRig({ broker: { require_login: true } });
  await rig.cli('login', 'add', 'rover2', '--as', 'all', '--namespace', 'fleet/r2');
  const first = await startRover(rig, 'rover', (service) => service);
  const second = await startRover(rig, 'fleet/r2', () => 'rover2');

  (await rig.probe('fleet/r2', rig.login('rover2'))).stream('swerve', FORWARD);
  await second.next(RPM_3000);
  const operator = await rig.probe('rover', rig.login('operator'));
  operator.publish('safety/estop', { data: true });
  await until(() => operator.last('safety/state')?.estop, 'the first rover to stop');
  await second.next(RPM_3000);
  expect(first.driving(0)).toEqual([]);
});

test("the fleet page's bridge carries state up and the e-stop down, and driving does not need it", async () => {
  const rig = await startRig({ namespace: 'rover1', broker: { require_login: true } });
  await rig.cli('login', 'add', 'fleet', '--topic', 'safety/estop');
  const wire = await startRover(rig, 'rover1', (service) => service);
  const port = await freePort();
  const startCentral = () => mosquitto(`listener ${port} 127.0.0.1\nallow_anonymous true\n`);
  const central = await startCentral();
  const [, documented = ''] =
    /```conf\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs', 'fleet.md'), 'utf8')) ?? [];
  const bridge = await mosquitto(
    documented
      .replace('1884', String(await freePort()))
      .replace('127.0.0.1:1883', `127.0.0.1:${rig.port}`)
      .replace('fleet.example.org:1883', `127.0.0.1:${port}`)
      .replace('PASSWORD', rig.login('fleet').password),
  );
  const fleet = await Probe.connect(`mqtt://127.0.0.1:${port}`, 'rover1');
  onTestFinished(() => fleet.close());
  const operator = await rig.probe('rover1', rig.login('operator'));

  await fleet.next('diagnostics');
  fleet.stream('swerve', { data: [1, 0, -1, -1] });
  operator.stream('swerve', FORWARD);
  await wire.next(RPM_3000);
  expect(fleet.last('uplink')).toBe(1);
  expect(fleet.heard.some(({ topic }) => topic.startsWith('status/can-driver/'))).toBe(true);

  await central.stop();
  await wire.next(RPM_3000);
  await startCentral();
  await fleet.next('diagnostics', undefined, 30_000);
  fleet.publish('safety/estop', { data: true });
  await fleet.next('safety/state', ({ estop }) => estop);
  await wire.braked();
  expect(wire.driving(0).filter(({ value }) => value !== 3000)).toEqual([]);

  const since = performance.now();
  fleet.publish('safety/estop', { data: false }, { retain: true });
  await rig.logged('dropped a command on "rover1/safety/estop"');
  expect(operator.all('safety/estop', since).filter(({ json }) => !json.data)).toEqual([]);

  const late = await Probe.connect(`mqtt://127.0.0.1:${port}`, 'rover1');
  onTestFinished(() => late.close());
  await expect.poll(() => late.last('safety/state')?.estop).toBe(true);
  await bridge.stop();
  await expect.poll(() => late.last('uplink')).toBe(0);
  expect(rig.process.stderr).not.toContain('may not write');
});

test('TLS works on its own port and for WebSocket, for clients that trust the certificate', async () => {
  const dir = tempDir();
  const [cert_file, key_file] = [join(dir, 'cert.pem'), join(dir, 'key.pem')];
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=rover -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', cert_file, '-keyout', key_file], {
    stdio: 'ignore',
  });
  const [port, websocket_port] = [await freePort(), await freePort()];
  const rig = await startRig({
    broker: { require_login: true, websocket_port, tls: { cert_file, key_file, port, websocket: true } },
  });
  const browser = await rig.client({ ca: readFileSync(cert_file) }, `wss://127.0.0.1:${websocket_port}`);
  const heard: string[] = [];
  await browser
    .on('message', (topic) => heard.push(topic))
    .subscribeAsync(['rover/swerve', 'rover/safety/estop']);

  const { username, password } = rig.login('operator');
  const login = [
    '--cafile',
    cert_file,
    '-h',
    '127.0.0.1',
    '-p',
    String(port),
    '-u',
    username,
    '-P',
    password,
  ];
  await start('mosquitto_pub', ...login, '-t', 'rover/swerve', '-m', JSON.stringify(FORWARD)).exited;
  const variables = {
    ...rig.variables,
    MQTT_URL: `mqtts://127.0.0.1:${port}`,
    SWERVEBUS_LOGIN_FILE: rig.loginFile('operator'),
  };
  expect((await cli(['pub', 'safety/estop', '{"data":true}'], variables)).stderr).toContain('self-signed');
  expect(
    (await cli(['pub', 'safety/estop', '{"data":true}'], { ...variables, MQTT_CA_FILE: cert_file })).code,
  ).toBe(0);
  await expect.poll(() => heard).toEqual(['rover/swerve', 'rover/safety/estop']);
});
