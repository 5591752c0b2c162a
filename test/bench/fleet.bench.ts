// What more rovers cost one broker. One rover is real, and the others repeat its traffic (see crowd.ts).
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { canDriver, createPort } from '@swervebus/can-driver';
import { makeConfig } from '@swervebus/config';
import { filterOf, findTopic } from '@swervebus/messages';
import { odometry } from '@swervebus/odometry';
import { swerveControl } from '@swervebus/swerve-control';
import { swerveIk } from '@swervebus/swerve-ik';
import { DRIVE_SERVICES, Process, sleep, Stack, type Heard } from '../harness/index.ts';
import type { ServiceTraffic } from './crowd.ts';
import { cpuMeter, median, percentile, residentMb, table } from './figures.ts';
import { Stopwatch } from './stopwatch.ts';

const FLEETS = [1, 10, 30, 60, 100];
const SECONDS = 10;

const stack = await Stack.start({
  broker: 'embedded',
  services: ['simulator', ...DRIVE_SERVICES, 'odometry'],
});
const actors = [
  { name: 'gamepad', reads: [] },
  swerveIk,
  swerveControl,
  canDriver(createPort(stack.wire.url, makeConfig().can)),
  odometry(),
];

async function recordOneSecond(): Promise<Heard[]> {
  stack.probe.stream('swerve', { data: [0.5, 0.2, -1, -0.8] });
  await sleep(4000);
  await stack.probe.close();
  const end = stack.probe.heard.at(-1)!.at;
  return stack.probe.heard.filter(({ at }) => at > end - 1000);
}

const second = await recordOneSecond();
const traffic = actors.map(({ name, reads }): ServiceTraffic => {
  const bursts: ServiceTraffic['bursts'] = {};
  for (const { topic, text, at } of second)
    if (findTopic(topic)?.writers[0] === name)
      (bursts[Math.floor(at % 1000)] ??= []).push({ topic, payload: text });
  return { name, filters: reads.map(({ pattern }) => filterOf(pattern)), bursts };
});
const perRover = traffic.flatMap(({ bursts }) => Object.values(bursts).flat()).length;
const file = join(stack.dir, 'traffic.json');
writeFileSync(file, JSON.stringify(traffic));

const broker = stack.processes.broker!;
const stopwatch = await Stopwatch.connect(stack.url, stack.wire);
const rows = [
  ['rovers', 'broker CPU, %', 'for each rover', 'memory, MB', 'median, ms', '99th percentile, ms'],
];
for (const rovers of FLEETS) {
  const crowd = new Process(
    process.execPath,
    [join(import.meta.dirname, 'crowd.ts'), file, String(rovers - 1)],
    stack.variables,
  );
  await crowd.printed(/ready/);
  await stopwatch.run(20, 3);
  const meter = cpuMeter([broker]);
  const delays = await stopwatch.run(20, SECONDS);
  const cpu = meter()[0]!;
  const figures = [cpu, cpu / rovers, residentMb(broker), median(delays), percentile(delays, 0.99)];
  rows.push([String(rovers), ...figures.map((figure) => figure.toFixed(1))]);
  await crowd.stop();
}
await stopwatch.close();
await stack.stop();
table(
  `Rovers on one broker, each sending ${perRover} messages a second; delays are swerve to its last CAN frame`,
  rows,
);
