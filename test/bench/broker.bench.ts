// What the broker gains by going past Aedes: for delivery, and for reading the messages at QoS 0.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { connectAsync, type MqttClient } from 'mqtt';
import { freePort, Process, PRODUCT_NODE, sleep, swervebus, tempDir } from '../harness/index.ts';
import type { Variables } from '../harness/index.ts';
import { cpuMeter, median, table } from './figures.ts';

const ROUNDS = 3;
/** As a driving rover sends them: about 800 a second, in bursts. */
const LOAD = { periodMs: 10, messages: 8, payload: 'x'.repeat(300), seconds: 6 };
const STUCK = { messages: 300, payload: Buffer.alloc(100_000), patienceMs: 2000 };

const aedes = (mode: string) => (variables: Variables) =>
  new Process(PRODUCT_NODE, [join(import.meta.dirname, 'aedes.js'), mode], variables);
const BROKERS = {
  'Aedes as it comes': aedes('plain'),
  'Aedes reads, direct delivery': aedes('direct'),
  swervebus: (variables: Variables) => swervebus(['run', 'broker'], variables),
};

const arrival = (client: MqttClient) => new Promise((resolve) => client.once('message', () => resolve(true)));

async function measure(start: (variables: Variables) => Process) {
  const url = `mqtt://127.0.0.1:${await freePort()}`;
  const broker = start({ MQTT_URL: url, SWERVEBUS_STATE_DIR: tempDir() });
  await broker.printed(/ready/);
  const join = async (filter: string) => {
    const client = await connectAsync(url, { reconnectPeriod: 0 });
    (client.stream as Socket).setNoDelay(true);
    await client.on('error', () => {}).subscribeAsync(filter);
    return client;
  };
  const clients = await Promise.all([join('command'), join('status'), join('none'), join('#')]);
  const [commander, , motors, watcher] = clients;

  const load = setInterval(() => {
    for (let count = 0; count < LOAD.messages; count++) motors.publish('status', LOAD.payload);
  }, LOAD.periodMs);
  await sleep(3000);
  const cpu = cpuMeter([broker]);
  const roundTrips: number[] = [];
  for (const end = performance.now() + LOAD.seconds * 1000; performance.now() < end; await sleep(13)) {
    const began = performance.now();
    await arrival(commander.publish('command', '{}'));
    roundTrips.push(performance.now() - began);
  }
  const [cpuPercent] = cpu();
  clearInterval(load);

  (watcher.stream as Socket).unpipe().pause();
  let passed = 0;
  for (; passed < STUCK.messages; passed++) {
    const echo = arrival(commander.publish('command', STUCK.payload));
    if (!(await Promise.race([echo, once(AbortSignal.timeout(STUCK.patienceMs), 'abort').then(() => false)])))
      break;
  }
  for (const client of clients) client.end(true);
  await broker.stop('SIGKILL');
  return { cpuPercent: cpuPercent!, roundTripMs: median(roundTrips), passed };
}

const runs = Object.entries(BROKERS).map(([name, start]) => ({
  name,
  start,
  results: [] as Awaited<ReturnType<typeof measure>>[],
}));
for (let round = 0; round < ROUNDS; round++)
  for (const { start, results } of runs) results.push(await measure(start));

table('800 messages a second to a subscriber and a watcher', [
  [
    '',
    'CPU, %',
    "a command's round trip, ms",
    `of ${STUCK.messages} past a watcher that has stopped reading`,
  ],
  ...runs.map(({ name, results }) => [
    name,
    median(results.map(({ cpuPercent }) => cpuPercent)).toFixed(1),
    median(results.map(({ roundTripMs }) => roundTripMs)).toFixed(2),
    String(median(results.map(({ passed }) => passed))),
  ]),
]);
