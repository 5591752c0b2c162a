// From `swerve` to the last of its eight CAN frames: beside a bare relay on Mosquitto, and under load.
// The set-ups take turns, so that whatever else the machine does falls on all of them alike.
import { join } from 'node:path';
import { DRIVE_SERVICES, Process, PRODUCT_NODE, Stack, type StackOptions } from '../harness/index.ts';
import { against, median, percentile, table } from './figures.ts';
import { Stopwatch } from './stopwatch.ts';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
const WARM_UP = { rateHz: 200, seconds: 3 };
const RUNS = [
  { rateHz: 20, seconds: 10 },
  { rateHz: 200, seconds: 3 },
];

interface SetUp {
  readonly stack: StackOptions;
  /** Programs in this folder that run beside the services, with their arguments. */
  readonly scripts: readonly (readonly [string, string])[];
  /** In ms, for each of RUNS. */
  readonly delays: number[][];
}

const setUp = (stack: StackOptions, ...scripts: [string, string][]): SetUp => ({
  stack,
  scripts,
  delays: RUNS.map(() => []),
});
const quiet = setUp({ broker: 'embedded' });
const relayOn = (broker: StackOptions['broker']) =>
  setUp({ broker, services: [] }, ['relay.js', 'ik'], ['relay.js', 'control'], ['relay.js', 'driver']);
const [relay, relayOnOurs] = [relayOn('mosquitto'), relayOn('embedded')];
const loaded = setUp(
  { broker: 'embedded', services: ['simulator', ...DRIVE_SERVICES, 'odometry', 'recorder'] },
  ['watchers.js', '20'],
);

async function round({ stack: options, scripts, delays }: SetUp): Promise<void> {
  const stack = await Stack.start(options);
  await stack.probe.close();
  const extras = scripts.map(
    ([script, argument]) =>
      new Process(PRODUCT_NODE, [join(import.meta.dirname, script), argument], stack.variables),
  );
  await Promise.all(extras.map((each) => each.printed(/ready/)));
  const stopwatch = await Stopwatch.connect(stack.url, stack.wire);
  await stopwatch.run(WARM_UP.rateHz, WARM_UP.seconds);
  for (const [index, { rateHz, seconds }] of RUNS.entries())
    delays[index]!.push(...(await stopwatch.run(rateHz, seconds)));
  await stopwatch.close();
  await Promise.all([stack.stop(), ...extras.map((each) => each.stop())]);
}

for (let count = 0; count < ROUNDS; count++)
  for (const each of [quiet, relay, relayOnOurs, loaded]) await round(each);

const p99 = (delays: readonly number[]) => percentile(delays, 0.99);
function compare(ours: SetUp, beside: SetUp, limits: { median?: number; p99?: number }): string[][] {
  return RUNS.flatMap(({ rateHz }, index) =>
    (
      [
        ['median', median, limits.median],
        ['99th percentile', p99, limits.p99],
      ] as const
    ).map(([name, of, limit]) => {
      const [a, b] = [of(ours.delays[index]!), of(beside.delays[index]!)];
      const figures = [
        a.toFixed(2),
        b.toFixed(2),
        against(a / b, limit ?? Infinity, 2, name === 'median' ? 1.3 : undefined),
        limit?.toFixed(1) ?? '',
      ];
      return [`${rateHz} Hz, ${name}`, ...figures];
    }),
  );
}

const counts = RUNS.map(
  ({ rateHz, seconds }) => `${ROUNDS * rateHz * seconds} commands at ${rateHz} Hz`,
).join(', ');
table(`swerve to its last CAN frame (${counts})`, [
  ['', 'swervebus, ms', 'bare relay, ms', 'ratio', 'target'],
  ...compare(quiet, relay, { median: 1, p99: 1.5 }),
]);
table("Beside the same relay on swervebus's broker, which leaves the cost of validation and logic", [
  ['', 'swervebus, ms', 'bare relay, ms', 'ratio', 'target'],
  ...compare(quiet, relayOnOurs, {}),
]);
table('With status from 8 VESCs at 50 Hz, odometry, the recorder and 20 watchers of #', [
  ['', 'loaded, ms', 'quiet, ms', 'ratio', 'target'],
  ...compare(loaded, quiet, { p99: 2 }),
]);
