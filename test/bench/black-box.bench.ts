// Whether the black box keeps a day of driving: a real drive of `up --sim`, and then that drive over and over.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { makeConfig } from '@swervebus/config';
import { BlackBox, Recording, type Entry } from '@swervebus/recorder';
import { freePort, Probe, sleep, swervebus, tempDir } from '../harness/index.ts';
import { against, cpuMeter, median, residentMb, table } from './figures.ts';

const DAY_H = 10;
/** The whole day takes several minutes, so fewer hours can be asked for. */
const HOURS = Number(process.env.BENCH_HOURS ?? DAY_H);
const DRIVE_S = 30;
const BATCH_MS = 400;
const HOUR_MS = 3_600_000;
const config = makeConfig();

const filesIn = (dir: string) => readdirSync(dir).map((name) => join(dir, name));
const megabytesIn = (dir: string) => filesIn(dir).reduce((sum, file) => sum + statSync(file).size, 0) / 1e6;

/** Weaves and turns, so that no value stands still. */
async function drive(...flags: string[]) {
  const [stateDir, port] = [tempDir(), await freePort()];
  const up = swervebus(['up', '--sim', '--port', String(port), '--http-port', '0', ...flags], {
    SWERVEBUS_STATE_DIR: stateDir,
  });
  await up.printed(/ready/);
  const probe = await Probe.connect(`mqtt://127.0.0.1:${port}`);
  let seq = 0;
  probe.stream('swerve', () => ({
    data: [0.6 * Math.cos(++seq / 170), 0.3 * Math.sin(seq / 40), -1, 0.5 * Math.sin(seq / 90) - 0.5],
    meta: { source: 'gamepad@base-station#bench', seq, t: performance.now() },
  }));
  await sleep(5000);
  const [since, cpu] = [performance.now(), cpuMeter([up])];
  await sleep(DRIVE_S * 1000);
  const delays = probe
    .all('diagnostics', since)
    .filter(({ json }) => json.status[0].name === 'broker')
    .flatMap(({ json }): { key: string; value: string }[] => json.status[0].values)
    .flatMap(({ key, value }) => (key === 'event_loop_delay_ms' ? Number(value) : []));
  const figures = [cpu()[0]!, residentMb(up), median(delays), Math.max(...delays)];
  await probe.close();
  await up.stop('SIGTERM');
  return { dir: join(stateDir, 'recordings', 'rover'), figures: figures.map((each) => each.toFixed(1)) };
}

const [without, recorded] = [await drive(), await drive('--record')];
table(`up --sim, driving for ${DRIVE_S} s`, [
  ['', 'CPU, %', 'memory, MB', 'longest delay of a usual second, ms', 'of all'],
  ['not recording', ...without.figures],
  ['recording', ...recorded.figures],
]);

const all: Entry[] = [];
for await (const entry of (await Recording.open(filesIn(recorded.dir)[0]!)).entries()) all.push(entry);
const startMs = all.at(-1)!.at - (DRIVE_S + 1) * 1000;
const batches = Array.from({ length: (DRIVE_S * 1000) / BATCH_MS }, (_, index) =>
  all.filter(({ at }) => Math.floor((at - startMs) / BATCH_MS) === index),
);

const dir = tempDir();
const box = new BlackBox(dir, config);
const memoryMb: number[] = [];
for (let passedMs = 0; passedMs < HOURS * HOUR_MS; passedMs += DRIVE_S * 1000) {
  for (const batch of batches)
    await box.append(batch.map((entry) => ({ ...entry, at: entry.at + passedMs })));
  const hour = Math.floor(passedMs / HOUR_MS);
  memoryMb[hour] = Math.max(memoryMb[hour] ?? 0, process.memoryUsage.rss() / 2 ** 20);
}
await box.close();
if (!filesIn(dir).some((file) => file.includes('blackbox-000001-'))) throw new Error('the day did not fit');
table(`${HOURS} hours of that drive`, [
  [
    `MB in ${DAY_H} hours (target ${config.recorder.max_mb})`,
    'files',
    'most memory of this process in each hour, MB',
  ],
  [
    against((megabytesIn(dir) * DAY_H) / HOURS, config.recorder.max_mb, 0, config.recorder.max_mb),
    String(filesIn(dir).length),
    memoryMb.map((each) => each.toFixed(0)).join(' '),
  ],
]);
