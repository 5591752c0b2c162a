// What the broker keeps for a client, and for how long.
import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { residentMb } from '../bench/figures.ts';
import { freePort, until } from '../harness/index.ts';
import { BrokerRig } from './broker-rig.ts';
import { hello, PacketClient, publish, subscribe } from './packet-client.ts';

/** Timers of 10 s and more run 400 times as fast, and the time of day races, as when it is set again and again. */
const HURRY = `
  const { setInterval } = globalThis, { now } = Date, began = now();
  globalThis.setInterval = (run, ms) => setInterval(run, ms >= 10000 ? ms / 400 : ms);
  Date.now = () => began + (now() - began) * 10000;
  setInterval(gc, 500).unref();`;

const rig = new BrokerRig();
const pagePort = await freePort();
beforeAll(() =>
  rig.start(
    {
      broker: { require_login: true, limits: { watchers: 4, messages_per_s: 1e6 } },
      dashboard: { port: pagePort },
    },
    { NODE_OPTIONS: `--expose-gc --import=data:text/javascript,${encodeURIComponent(HURRY)}` },
  ),
);
afterAll(() => rig.stop());

async function client(fields: object = {}, address?: string) {
  const made = new PacketClient(rig.port, address);
  expect(await made.send(hello(fields))).toEqual(['connack 0']);
  return made;
}
const operator = (fields: object = {}) => client({ ...rig.login('operator'), ...fields });

test("a client's will waits for its end, however long the broker runs", async () => {
  const probe = await rig.probe('rover', rig.login('recorder'));
  const reader = await operator();
  await reader.send(subscribe('rover/status/gamepad/a'));
  const leaver = await operator({ will: { topic: 'rover/status/gamepad/a', payload: 'gone' } });
  // Aedes looks for wills every four minutes, which is 0.6 s here. Two reports are a second apart.
  const since = performance.now();
  await until(() => probe.all('diagnostics', since).length >= 2, 'two reports');
  expect(await reader.send()).toEqual([]);
  await leaver.vanish();
  expect(await reader.next()).toEqual(['rover/status/gamepad/a=gone q0']);
});

test('a QoS 2 message that is sent again arrives once, and keeps its place', async () => {
  const reader = await operator();
  await reader.send(subscribe('rover/errors'));
  await new PacketClient(rig.port).send(
    hello(rig.login('operator')),
    publish('rover/errors', '1', { qos: 2 }),
    publish('rover/errors', '1', { qos: 2, dup: true }),
    publish('rover/errors', '2'),
    { cmd: 'pubrel', messageId: 1 },
    publish('rover/errors', '3', { qos: 2 }),
  );
  expect(await reader.send()).toEqual([1, 2, 3].map((n) => `rover/errors=${n} q0`));
});

test('QoS 2 messages that are refused, or never released, are not kept', async () => {
  const big = (messageId: number) => publish('rover/errors', Buffer.alloc(1e6), { qos: 2, messageId });
  const before = residentMb(rig.process);
  const holder = await operator();
  for (let id = 1; id <= 80; id++) {
    expect(await holder.send(big(id))).toEqual([`pubrec ${id}`]);
    expect(await new PacketClient(rig.port).send(hello(), big(1))).toEqual(['connack 0', 'closed']);
  }
  // Keeping either kind would take 80 MB.
  await expect.poll(() => residentMb(rig.process) - before).toBeLessThan(60);
});

test('the counters count, and no client can change them', async () => {
  const probe = await rig.probe('$SYS', rig.login('recorder'));
  const { json: before } = await probe.next('broker/publish/messages/received');
  await (await operator()).send(...Array.from({ length: 25 }, () => publish('rover/errors', '{}')));
  await expect.poll(() => probe.last('broker/publish/messages/received')).toBe(before + 25);
  expect(probe.last('broker/load/messages/received/1min')).toBeGreaterThan(0);
  expect(await (await operator()).send(publish('$SYS/broker/uptime', '1'))).toEqual(['closed']);
});

describe.runIf(process.platform === 'linux')('one computer cannot hold', () => {
  test('every place for a watcher', async () => {
    const held = [];
    for (let count = 0; count < 4; count++) held.push(await client({}, '127.0.0.2'));
    expect(await new PacketClient(rig.port, '127.0.0.2').send(hello())).toEqual(['connack 3', 'closed']);
    await client({}, '127.0.0.3');
    await client({}, '127.0.0.3');
    expect(await new PacketClient(rig.port, '127.0.0.3').send(hello())).toEqual(['connack 3', 'closed']);
    expect(await Promise.all(held.map((each) => each.send()))).toEqual([[], [], ['closed'], ['closed']]);
  });

  test('every socket of the dashboard', async () => {
    await rig.run('dashboard', { SWERVEBUS_LOGIN_FILE: rig.loginFile('dashboard'), NODE_OPTIONS: '' });
    for (let count = 0; count < 260; count++) {
      const socket = connect({ port: pagePort, host: '127.0.0.1', localAddress: '127.0.0.2' }).on(
        'error',
        () => {},
      );
      onTestFinished(() => void socket.destroy());
      await once(socket, 'connect');
    }
    expect((await fetch(`http://127.0.0.1:${pagePort}/`)).status).toBe(200);
  });
});
