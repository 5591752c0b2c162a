// The bus client over each transport, against the real broker.
import { once } from 'node:events';
import { connect as connectTcp, createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { connectClient, readEnvironment, runActor, type Context } from '@swervebus/bus';
import { topics } from '@swervebus/messages';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { freePort, sleep } from '../harness/index.ts';
import { BrokerRig } from './broker-rig.ts';

const rig = new BrokerRig();
const urls: Record<string, string> = {};

beforeAll(async () => {
  const [socket, port] = [join(rig.dir, 'bus.sock'), await freePort()];
  await rig.start({ broker: { websocket_port: port } }, { SWERVEBUS_SOCKET: socket });
  Object.assign(urls, { tcp: rig.url, unix: `unix://${socket}`, websocket: `ws://127.0.0.1:${port}` });
});
afterAll(() => rig.stop());

async function connect(mqttUrl: string) {
  const client = await connectClient('test', { ...readEnvironment(), mqttUrl });
  onTestFinished(() => client.close());
  return client;
}

test.each(['tcp', 'unix', 'websocket'])(
  'over %s, small, large and retained messages keep their order',
  async (name) => {
    const client = await connect(urls[name]);
    const heard: string[] = [];
    client.tap((topic, payload) => topic === name && heard.push(Buffer.from(payload).toString()));
    const sent = Array.from(
      { length: 60 },
      (_, index) => `${index} 45°C ${'x'.repeat(index % 20 === 7 ? 200_000 : 0)}`,
    );
    for (const [index, text] of sent.entries()) client.publishRaw(name, text, index % 5 === 0);
    await expect.poll(() => heard.length).toBe(sent.length);
    expect(heard.every((text, index) => text === sent[index])).toBe(true);
  },
);

test('a client that stops hearing everything still hears what it asked for meanwhile', async () => {
  const client = await connect(rig.url);
  const stopTapping = client.tap(() => {});
  const heard: number[] = [];
  client.on(topics.prevPid, ({ vesc_id }) => heard.push(vesc_id));
  stopTapping();
  await client.flush();
  client.publish(topics.prevPid, { vesc_id: 71 });
  await expect.poll(() => heard).toEqual([71]);
});

test('an e-stop that is pressed while the link is down does not wait for the next attempt', async () => {
  const probe = await rig.probe();
  let attempts = 0;
  const radio = createServer((socket) => {
    socket.on('error', () => {});
    if (++attempts <= 3) return socket.destroy();
    socket.pipe(connectTcp(rig.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  await once(radio.listen(0, '127.0.0.1'), 'listening');
  const mqttUrl = `mqtt://127.0.0.1:${(radio.address() as AddressInfo).port}`;
  // Only waits of under 80 ms end, so that three attempts fit into the usual pause of 250 ms between two.
  const { setTimeout } = globalThis;
  const timers = vi
    .spyOn(globalThis, 'setTimeout')
    .mockImplementation((run, ms = 0) => (ms < 80 ? setTimeout(run, ms) : setTimeout(() => {}, ms)));
  let button: Context;
  const actor = { name: 'button', reads: [], writes: [topics.estop], start: (context) => (button = context) };
  const running = runActor(actor, { ...readEnvironment(), mqttUrl, stateDir: rig.dir });
  onTestFinished(() => (timers.mockRestore(), running.stop()).then(() => void radio.close()));

  await once(radio, 'connection');
  await sleep(30);
  button.publish(topics.estop, { data: true });
  await expect.poll(() => probe.last('safety/estop')?.data).toBe(true);
  expect(attempts).toBe(4);
});
