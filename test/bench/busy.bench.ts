// The command path beside 16 busy processes, with the services' default priority and without it.
import { execFileSync } from 'node:child_process';
import { Process, sleep, Stack } from '../harness/index.ts';
import { against, median, percentile, table } from './figures.ts';
import { Stopwatch } from './stopwatch.ts';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);
const BUSY = 16;
const SECONDS = 10;

// This process stands for the pad and the CAN adapter, which no load on the rover's computer slows down.
execFileSync('chrt', ['--fifo', '--reset-on-fork', '--pid', '46', String(process.pid)]);

async function measure(priority: string) {
  const stack = await Stack.start({ broker: 'embedded', variables: { SWERVEBUS_PRIORITY: priority } });
  await stack.probe.close();
  const stopwatch = await Stopwatch.connect(stack.url, stack.wire);
  await stopwatch.run(200, 3);
  const [quiet, busy]: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    quiet.push(...(await stopwatch.run(20, SECONDS)));
    const spin = 'while (( SECONDS < 60 )); do :; done';
    const load = Array.from({ length: BUSY }, () => new Process('bash', ['-c', spin]));
    await sleep(1000);
    busy.push(...(await stopwatch.run(20, SECONDS)));
    await Promise.all(load.map((each) => each.stop()));
  }
  await stopwatch.close();
  await stack.stop();
  return { quiet, busy };
}

const rows: string[][] = [];
for (const priority of ['default', 'normal']) {
  const { quiet, busy } = await measure(priority);
  const goal = (value: number) => (priority === 'default' ? value : Infinity);
  const [quiet95, busy95] = [quiet, busy].map((delays) => percentile(delays, 0.95));
  rows.push([
    priority,
    ...[median(quiet), median(busy), quiet95, busy95].map((ms) => ms.toFixed(2)),
    against(busy95 / quiet95, goal(1.5)),
    against(busy.filter((ms) => ms === Infinity).length, goal(0), 0),
  ]);
}
table(
  `swerve to its last CAN frame, in ms: ${ROUNDS * SECONDS * 20} commands, quiet and beside ${BUSY} busy processes`,
  [
    [
      'priority',
      'median, quiet',
      'busy',
      '95th percentile, quiet',
      'busy',
      'ratio (goal 1.5)',
      'lost (goal 0)',
    ],
    ...rows,
  ],
);
