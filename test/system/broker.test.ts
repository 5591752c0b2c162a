import { existsSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { generate, type Packet } from 'mqtt-packet';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { cli, freePort, PATIENT, sleep, until } from '../harness/index.ts';
import { BrokerRig, publishPacket } from './broker-rig.ts';

const KEEP = { retain: true, qos: 1 } as const;
const FORWARD = '{"data":[0.5,0,-1,-1]}';

function ownRig() {
  const own = new BrokerRig();
  onTestFinished(() => own.stop());
  return own;
}

describe('on loopback', () => {
  const rig = new BrokerRig();
  const socketPath = join(rig.dir, 'mqtt.sock');
  const healthFile = join(rig.dir, 'health');
  let wsUrl = '';

  beforeAll(async () => {
    const port = await freePort();
    wsUrl = `ws://127.0.0.1:${port}`;
    await rig.start(
      {
        broker: { websocket_port: port, allowed_origins: ['https://fleet.example.org'] },
        mux: { topics: { nav: { topic: '/nav_vel', priority: 20 } } },
        // Keeps a busy machine from counting as a stall.
        safety: { max_command_age_ms: 5000, command_timeout_ms: 10_000 },
      },
      { SWERVEBUS_SOCKET: socketPath, SWERVEBUS_HEALTH_FILE: healthFile },
    );
  });
  afterAll(() => rig.stop());

  test('TCP, WebSocket and the Unix socket are one bus, with no login', async () => {
    const probe = await rig.probe();
    (await rig.client({}, wsUrl)).publish('rover/from/ws', '1');
    (await rig.client({ unixSocket: true, path: socketPath }, 'mqtt://')).publish('rover/from/unix', '2');
    await expect.poll(() => [probe.last('from/ws'), probe.last('from/unix')]).toEqual([1, 2]);
    expect(statSync(socketPath).mode & 0o777).toBe(0o660);
    expect(existsSync(join(rig.dir, 'state', 'logins'))).toBe(false);
  });

  test("a client's messages arrive once and in order, whatever their QoS", async () => {
    const reader = await rig.client();
    const heard: [number, number][] = [];
    reader.on('message', (_topic, payload, { qos }) => heard.push([Number(payload.toString()), qos]));
    await reader.subscribeAsync({ 'order/+': { qos: 1 }, 'order/#': { qos: 0 } });
    const writer = await rig.client();
    const sent = Array.from({ length: 90 }, (_, n) => [n, (n % 3) as 0 | 1 | 2] as const);
    await Promise.all(sent.map(([n, qos]) => writer.publishAsync('order/n', String(n), { qos })));
    await expect.poll(() => heard).toEqual(sent.map(([n, qos]) => [n, Math.min(qos, 1)]));
  });

  test.each([
    'rover/swerve',
    'rover/can_msg',
    'rover/nav_vel',
    'rover/odometry/reset/request',
    'rover/arm_controller/joint_trajectory',
    'other/swerve_FL',
    'fleet/north/r2/cmd_vel',
  ])('%s is passed on but never retained', async (topic) => {
    const [namespace = '', ...name] = topic.split('/');
    const probe = await rig.probe(namespace);
    await probe.client.publishAsync(topic, FORWARD, KEEP);
    probe.client.publish(topic, FORWARD, { retain: true });
    await expect.poll(() => probe.all(name.join('/')).length).toBe(2);
    expect(await rig.retained(topic)).toEqual({});
  });

  test('a last will can report and can stop, but cannot drive or release', async () => {
    const probe = await rig.probe('wills');
    for (const [name, payload] of [
      ['swerve', FORWARD],
      ['safety/estop', '{"data":false}'],
      ['r2/safety/estop', '{"data":true}'],
      ['gone', 'true'],
    ] as const)
      (await rig.client({ will: { topic: `wills/${name}`, payload, ...KEEP } })).stream.destroy();
    await until(() => probe.last('gone'), 'the last will');
    expect(probe.heard.map(({ topic }) => topic)).toEqual(['r2/safety/estop', 'gone']);
    expect(Object.keys(await rig.retained('wills/#'))).toEqual(['wills/r2/safety/estop', 'wills/gone']);
  });

  test('nothing is queued for a client that asked for a lasting session', async () => {
    const lasting = { clientId: 'lasting', clean: false };
    const before = await rig.client(lasting);
    await before.subscribeAsync('queue/swerve', { qos: 1 });
    await before.endAsync();
    await (await rig.client()).publishAsync('queue/swerve', FORWARD, { qos: 1 });
    const after = await rig.raw(lasting);
    let bytes = '';
    after.on('data', (chunk) => (bytes += chunk.toString('hex'))).write(Buffer.from('c000', 'hex'));
    await expect.poll(() => bytes).toBe('d000');
  });

  test('a client that only publishes stays, and one that falls silent goes', async () => {
    const probe = await rig.probe('alive');
    const busy = await rig.raw({ keepalive: 1 });
    const timer = setInterval(() => busy.write(publishPacket('alive/busy', '1')), 100);
    onTestFinished(() => clearInterval(timer));
    await rig.raw({ keepalive: 1, will: { topic: 'alive/will', payload: '1' } });
    await probe.next('will');
    await probe.next('busy');
    expect(busy.destroyed).toBe(false);
  });

  test('it has presence, diagnostics and a health file', async () => {
    const probe = await rig.probe();
    const { json } = await probe.next('diagnostics');
    expect(json.status[0]).toMatchObject({ name: 'broker', level: 0 });
    expect(probe.last('status/broker/embedded')).toMatchObject({ online: true });
    expect(existsSync(healthFile)).toBe(true);
  });

  test('an oversized packet is refused from its header alone', async () => {
    const socket = await rig.raw();
    socket.write(Buffer.from('30ffffff7f', 'hex'));
    await rig.logged('a packet of 268435460 bytes is over the limit of 1100000');
    await expect.poll(() => socket.destroyed).toBe(true);

    const ws = new WebSocket(wsUrl, 'mqtt');
    // The header of a masked binary frame of 16 MiB.
    ws.on('upgrade', (response) => response.socket.write(Buffer.from('82ff000000000100000000000000', 'hex')));
    expect(await new Promise((resolve) => ws.on('close', resolve))).toBe(1009);
    await rig.logged('Max payload size exceeded');
  });

  test.each([
    ['a wildcard', publishPacket('rover/#', ''), "is not a topic's name"],
    ['bytes that are not UTF-8', Buffer.from('30030001ff', 'hex'), "is not a topic's name"],
    ['too many levels', publishPacket('a/'.repeat(200), ''), '32 levels'],
    ['a topic past the end', Buffer.from('3002ffff', 'hex'), 'longer than its packet'],
    ['an endless length', Buffer.from('30ffffffffff', 'hex'), 'not MQTT'],
  ])('a packet with %s ends its connection', async (_what, packet, why) => {
    const socket = await rig.raw();
    socket.write(packet);
    await rig.logged(why);
    await expect.poll(() => socket.destroyed).toBe(true);
  });

  test.each([
    ['the dashboard on another port', 'http://127.0.0.1:8080', undefined, 101],
    ['a listed page', 'https://fleet.example.org', undefined, 101],
    ['a foreign page', 'https://news.example.com', undefined, 403],
    ['a sandboxed page', 'null', undefined, 403],
    ["a neighbour's mDNS name", 'http://stranger.local:9001', 'stranger.local:9001', 403],
    ['a rebound name', 'http://rebound.example.com:9001', 'rebound.example.com:9001', 403],
  ])('a WebSocket from %s', async (_who, origin, host, status) => {
    const ws = new WebSocket(wsUrl, 'mqtt', { origin, headers: host ? { host } : {} }).on('error', () => {});
    const answer = await new Promise((resolve) => {
      ws.on('upgrade', (response) => resolve(response.statusCode));
      ws.on('unexpected-response', (_request, response) => resolve(response.statusCode));
    });
    ws.terminate();
    expect(answer).toBe(status);
    if (status === 403) await rig.logged(`the page at "${origin}"`);
  });

  test('sessions with damaged bytes leave the broker serving', async () => {
    const packets: Packet[] = [
      {
        cmd: 'connect',
        clientId: 'x',
        username: 'u',
        will: { topic: 'z/will', payload: Buffer.from('1'), ...KEEP },
      },
      { cmd: 'subscribe', messageId: 1, subscriptions: [{ topic: 'z/+', qos: 2 }] },
      { cmd: 'publish', topic: 'z/a', payload: '1', qos: 2, messageId: 2, retain: true, dup: false },
      { cmd: 'pubrel', messageId: 2 },
      { cmd: 'pubrec', messageId: 1 },
      { cmd: 'puback', messageId: 9 },
      { cmd: 'unsubscribe', messageId: 3, unsubscriptions: ['z/+'] },
      { cmd: 'pingreq' },
    ];
    const session = Buffer.concat(packets.map((packet) => generate(packet)));
    const damage = fc.array(fc.tuple(fc.nat(session.length - 1), fc.nat(255)), {
      minLength: 1,
      maxLength: 2,
    });
    for (const changes of fc.sample(damage, { seed: 1, numRuns: 150 })) {
      const bytes = Buffer.from(session);
      for (const [at, value] of changes) bytes[at] = value;
      await new Promise((resolve) =>
        connect(rig.port, '127.0.0.1')
          .on('error', () => {})
          .on('close', resolve)
          .resume()
          .end(bytes),
      );
    }
    await expect((await rig.client()).subscribeAsync('z/+')).resolves.toHaveLength(1);
  });

  test('a second broker says that the port is in use, and leaves the first alone', async () => {
    const { code, stderr } = await cli(['run', 'broker'], rig.variables);
    expect(code).toBe(1);
    expect(stderr).toContain(`cannot listen on ${rig.url}: it is already in use`);
    expect(existsSync(socketPath)).toBe(true);
  });
});

test('a malformed e-stop is retained as a well-formed one is', async () => {
  const rig = ownRig();
  await rig.start();
  await (await rig.client()).publishAsync('rover/safety/estop', 'nonsense', { qos: 1 });
  expect(await rig.retained('rover/safety/#')).toEqual({ 'rover/safety/estop': 'nonsense' });
});

test('the e-stop stays retained through a release request and a crash, until it is cleared', async () => {
  const rig = ownRig();
  const variables = { SWERVEBUS_SOCKET: join(rig.dir, 'mqtt.sock') };
  const saved = join(rig.dir, 'state', 'rover', 'broker.json');
  const latched = { 'rover/safety/estop': '{"data":true}' };
  await rig.start({}, variables);
  const client = await rig.client();
  client.publish('rover/safety/estop', '{"data":true}');
  await client.publishAsync('rover/safety/estop', '{"data":false}', KEEP);
  expect(await rig.retained('rover/safety/#')).toEqual(latched);

  await until(() => existsSync(saved), 'the state file');
  await rig.process.stop('SIGKILL');
  await rig.start({}, variables);
  expect(await rig.retained('rover/safety/#')).toEqual(latched);

  const explorer = await rig.client();
  await explorer.publishAsync('rover/safety/estop', '{"data":false}', KEEP);
  await explorer.publishAsync('rover/safety/estop', '{"data":true}', KEEP);
  await explorer.publishAsync('rover/safety/estop', '', KEEP);
  await rig.logged('it has to be released, not deleted');
  expect(await rig.retained('rover/safety/#')).toEqual(latched);

  // As a CAN driver with any client id does it.
  await explorer.publishAsync('rover/safety/estop', '{"data":false}', KEEP);
  await explorer.publishAsync('rover/safety/estop', '', KEEP);
  expect(await rig.process.stop('SIGTERM')).toBe(0);
  await rig.start();
  expect(await rig.retained('rover/safety/#')).toEqual({});

  await rig.process.stop();
  writeFileSync(saved, '{"vers');
  await rig.start();
  expect((await rig.retained('rover/safety/#'))['rover/safety/estop']).toContain('"data":true');
});

test('after a stall it drops the commands that waited, but not the e-stop, a request or a measurement', async () => {
  const rig = await ownRig().start();
  const probe = await rig.probe();
  const sender = await rig.probe();
  rig.process.signal('SIGSTOP');
  await sleep(50);
  for (const qos of [0, 1, 0, 2] as const) sender.publish('swerve', FORWARD, { qos });
  sender.publish('safety/estop', { data: true });
  sender.publish('safety/estop', { data: false });
  sender.publish('odometry/reset/request', {});
  sender.publish('imu', {});
  await sleep(300);
  rig.process.signal('SIGCONT');
  await probe.next('imu');
  expect(probe.all('swerve')).toEqual([]);
  expect(probe.all('odometry/reset/request')).toHaveLength(1);
  expect(probe.all('safety/estop').map(({ json }) => json)).toEqual([{ data: true }]);

  sender.stream('swerve', FORWARD);
  await probe.next('swerve');
});

describe('limits', () => {
  const rig = new BrokerRig();
  const limits = {
    messages_per_s: 20_000,
    subscriptions: 4,
    retained_messages: 5,
    watchers: 20,
    connections: 22,
  };
  const asService = (n: number) => ({ clientId: `rover:swerve-ik:${n}` });
  beforeAll(() => rig.start({ broker: { limits } }));
  afterAll(() => rig.stop());

  test('a watcher that stops reading holds up nobody, and is cut off', async () => {
    const stuck = await rig.raw(
      { clientId: 'stuck' },
      { cmd: 'subscribe', messageId: 1, subscriptions: [{ topic: '#', qos: 1 }] },
    );
    stuck.pause();
    const client = await rig.client();
    await client.subscribeAsync('bulk');
    // Each message has to come back before the next goes, so any wait for the watcher would stop this loop.
    for (let sent = 0; sent < 200 && !rig.process.stderr.includes('too slowly'); sent++) {
      const echo = new Promise((resolve) => client.once('message', resolve));
      client.publish('bulk', Buffer.alloc(500_000));
      await echo;
    }
    expect(await rig.logged('it reads too slowly')).toMatchObject({ client: 'stuck' });
  });

  test("a flood is slowed, and other clients' commands pass it", async () => {
    // A limit that even a busy machine reaches, and a flood that lasts for seconds under it.
    const rig = await ownRig().start({ ...PATIENT, broker: { limits: { messages_per_s: 500 } } });
    const reader = await rig.client();
    const heard: string[] = [];
    reader.on('message', (topic) => heard.push(topic));
    await reader.subscribeAsync(['flood/end', '+/swerve']);
    const flooder = await rig.raw({ clientId: 'flooder' });
    const noise = publishPacket('flood/noise', 'x');
    flooder.write(Buffer.alloc(noise.length * 2000, noise));
    flooder.write(Buffer.concat([publishPacket('flood/swerve', FORWARD), publishPacket('flood/end', '')]));
    await rig.logged('slowed down: it sends over 500 messages a second');
    const timer = setInterval(() => reader.publish('rover/swerve', FORWARD), 20);
    onTestFinished(() => clearInterval(timer));
    await until(() => heard.includes('flood/end'), 'the end of the flood');
    // The flooder's own command had waited behind its flood.
    expect([...new Set(heard)]).toEqual(['rover/swerve', 'flood/end']);
  });

  test('subscriptions past the limit are refused', async () => {
    const client = await rig.client();
    await client.subscribeAsync(['a', 'b', 'c', 'd']);
    await expect(client.subscribeAsync('e')).rejects.toThrow();
    await rig.logged('refused a subscription: the limit is 4');
    await client.unsubscribeAsync('a');
    expect(await client.subscribeAsync('e')).toMatchObject([{ qos: 0 }]);
  });

  test("retained messages stop at the limit, and leave room for the rover's state", async () => {
    const client = await rig.client();
    for (let n = 0; n < 8; n++)
      for (const topic of [`junk/${n}`, `ghost${n}/safety/state`, `ghost${n}/safety/estop`])
        await client.publishAsync(topic, '{"data":true}', KEEP);
    await client.publishAsync('rover/safety/state', '{"estop":true}', KEEP);
    await client.publishAsync('rover/safety/estop', '{"data":true}', KEEP);
    await rig.logged('the limit of retained messages is reached');
    expect(Object.keys(await rig.retained('junk/#'))).toHaveLength(5);
    expect(Object.keys(await rig.retained('rover/safety/+'))).toHaveLength(2);
  });

  test('watchers cannot take the room that services need', async () => {
    const watchers = await Promise.allSettled(Array.from({ length: 21 }, () => rig.client()));
    expect(watchers.at(-1)?.status).toBe('rejected');
    await rig.logged('the limit of 20 watchers is reached');
    await rig.client(asService(1));
    await rig.client(asService(2));
    await expect(rig.client(asService(3))).rejects.toMatchObject({ code: 3 });
    await rig.logged('the limit of 22 connections is reached');
  });
});
