import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { majorFaults, median, residentMb, sum, table } from '../bench/figures.ts';
import { DRIVE_IDS, flagsOrExit, PACKET, Probe, sleep, type Process } from '../harness/index.ts';
import { BLACK_BOX_MB, startRover } from './rover.ts';

const HELP = `Usage: npm run soak -- [--minutes N] [--speed N] [--seed S]

Drives the simulated rover with every service running, among clients that come, go and misbehave.

  --minutes N   of the services' own time (60)
  --speed N     run every clock and timer this many times as fast (1)
  --seed S      decides what the other clients do (1)

Exit code: 0 if nothing stopped, no presence changed and nothing grew, 1 if not, 2 for a bad flag.`;

/** The growth that still counts as flat. Compiled code adds a little, and each visitor holds a socket. */
const FLAT = { liveMb: 2, residentMb: 8, handles: 10 };
/** Resident memory rises and falls with garbage over several minutes, so only a run this long is judged by it. */
const SETTLED_MINUTES = 30;
/** Logins and state files, beside the black box. */
const SMALL_FILES_MB = 0.1;
const HAND_MS = 45;

function readFlags() {
  const text = (fallback: string) => ({ type: 'string', default: fallback }) as const;
  const { values } = parseArgs({ options: { minutes: text('60'), speed: text('1'), seed: text('1') } });
  const [minutes, speed] = [Number(values.minutes), Number(values.speed)];
  if (!(speed >= 1 && speed <= 20)) throw new Error('--speed must be from 1 to 20');
  if (!((minutes * 60) / speed >= 10 && minutes <= 10_080))
    throw new Error('the run must last from 10 s to a week');
  return { minutes, speed, seed: values.seed };
}

const flags = flagsOrExit(readFlags, HELP);

const handles = ({ child }: Process): number => readdirSync(`/proc/${child.pid}/fd`).length;
const diskMb = (dir: string): number =>
  sum(
    readdirSync(dir, { recursive: true, encoding: 'utf8' })
      .map((name) => statSync(join(dir, name), { throwIfNoEntry: false }))
      .map((stats) => (stats?.isFile() ? stats.size / 2 ** 20 : 0)),
  );

/** The memory that each holds once its garbage is gone. One at a time, so that their pauses do not add up. */
async function liveMb(all: readonly Process[]): Promise<number[]> {
  const weights: number[] = [];
  for (const each of all) {
    each.stdout = '';
    each.signal('SIGUSR2');
    weights.push(Number((await each.printed(/live: ([\d.]+)\n/))[1]));
  }
  return weights;
}

const { stack, pad, processes, visitors, stateDir, stop } = await startRover(flags.speed, flags.seed);
await stack.probe.close();
// With no keep-alive, since this process's clock is not sped up.
const judge = await Probe.connect(stack.url, 'rover', { keepalive: 0, reconnectPeriod: 0 });
await judge.client.unsubscribeAsync('rover/#');
await judge.client.subscribeAsync(['rover/status/#', 'rover/safety/state', 'rover/gamepad/+/state']);

let step = 0;
// After a stop the hand lets go when it is told to, so that the rest of the run is still a drive.
const mustLetGo = { driver: false, pad: false };
/** The hand runs at real-time priority, so a long gap between its moves means that the whole computer stalled. */
let [movedAt, longestGapMs] = [performance.now(), 0];
const hand = setInterval(() => {
  longestGapMs = Math.max(longestGapMs, performance.now() - movedAt);
  movedAt = performance.now();
  const rests = mustLetGo.driver || mustLetGo.pad;
  pad.set(rests ? { leftY: 0, rightX: 0 } : { leftY: 0.6, rightX: 0.3 * Math.sin(++step / 20) });
}, HAND_MS);
await stack.wire.next(({ packet, value }) => packet === PACKET.rpm && value !== 0);
await sleep(1000);
judge.heard = [];
stack.wire.frames = [];

const began = performance.now();
const incidents = { stops: [] as string[], presence: [] as string[] };
const samples: { memory: number[]; handles: number[]; disk: number }[] = [];
const running = Object.values(processes);
const noteStop = (line: string): void => {
  incidents.stops.push(line);
  console.error(line);
};
let [longestStallMs, diskReadsBefore] = [0, sum(running.map(majorFaults))];
const lastsMs = (flags.minutes * 60_000) / flags.speed;
const liveBefore = sleep(lastsMs / 3).then(() => liveMb(running));
while (performance.now() - began < lastsMs) {
  await sleep(1000);
  const at = `${(((performance.now() - began) * flags.speed) / 60_000).toFixed(1)} min`;
  const toWheels = stack.wire.frames
    .splice(0)
    .filter(({ node, packet }) => DRIVE_IDS.includes(node) && packet !== PACKET.faultRequest);
  const other = toWheels.find(({ packet, value }) => packet !== PACKET.rpm || value === 0);
  const stallMs = Math.round(longestGapMs - HAND_MS);
  const diskReads = sum(running.map(majorFaults)) - diskReadsBefore;
  [longestGapMs, diskReadsBefore] = [0, diskReadsBefore + diskReads];
  longestStallMs = Math.max(longestStallMs, stallMs);
  if (other || toWheels.length === 0) {
    const clues = `the computer stalled for ${stallMs} ms, and the services read ${diskReads} pages of code from disk`;
    noteStop(`${at}: a drive motor got ${other?.text ?? 'nothing'} (${clues})`);
  }
  for (const { topic, text, json } of judge.heard.splice(0)) {
    if (topic === 'safety/state') {
      mustLetGo.driver = json?.shut_out?.length > 0;
      if (json?.reason) noteStop(`${at}: ${json.reason}`);
    } else if (topic.startsWith('gamepad/')) {
      mustLetGo.pad = json?.state === 'not-at-rest';
      if (mustLetGo.pad) noteStop(`${at}: the pad says: ${json.message}`);
    } else incidents.presence.push(`${at}: ${topic} ${text}`);
  }
  const ended = Object.entries(processes).find(
    ([, { child }]) => child.exitCode !== null || child.signalCode,
  );
  if (ended) throw new Error(`${ended[0]} ended at ${at}: ${ended[1].stderr.slice(-1000)}`);
  samples.push({ memory: running.map(residentMb), handles: running.map(handles), disk: diskMb(stateDir) });
  for (const each of running) each.stderr = each.stderr.slice(-2000);
}
const live = [await liveBefore, await liveMb(running)];
clearInterval(hand);
if (!judge.client.connected) incidents.presence.push('the judge itself was disconnected');
incidents.presence.push(...(visitors.stdout.match(/^(dropped|failed).*/gm) ?? []));
const visits = visitors.stdout.match(/^visited/gm)?.length ?? 0;
await judge.close();
await stop();

/** The median over the third fifth of the run, by when the code is compiled and the caches full, and over the last. */
function trend(read: (sample: (typeof samples)[number]) => number): [number, number] {
  const fifth = (n: number) =>
    median(samples.slice((n * samples.length) / 5, ((n + 1) * samples.length) / 5).map(read));
  return [fifth(2), fifth(4)];
}
const grown: string[] = [];
function growth(what: string, [before, after]: [number, number], limit: number, digits: number): string[] {
  if (after - before > limit) grown.push(what);
  return [after.toFixed(digits), (after - before).toFixed(digits)];
}
table(`${flags.minutes} minutes at ${flags.speed} times the speed, with ${visits} visits`, [
  ['', 'resident, MB', 'growth', 'live, MB', 'growth', 'handles', 'growth'],
  ...Object.keys(processes).map((name, index) => [
    name,
    ...growth(
      `${name}'s memory`,
      trend(({ memory }) => memory[index]!),
      flags.minutes / flags.speed >= SETTLED_MINUTES ? FLAT.residentMb : Infinity,
      1,
    ),
    ...growth(`${name}'s live memory`, [live[0]![index]!, live[1]![index]!], FLAT.liveMb, 1),
    ...growth(
      `${name}'s handles`,
      trend(({ handles }) => handles[index]!),
      FLAT.handles,
      0,
    ),
  ]),
]);
const mostDisk = Math.max(...samples.map(({ disk }) => disk));
if (mostDisk > BLACK_BOX_MB + SMALL_FILES_MB) grown.push('the disk');
console.log(`\nDisk: at most ${mostDisk.toFixed(2)} MB, with ${BLACK_BOX_MB} for the black box.`);
console.log(`The computer's longest stall: ${longestStallMs} ms.`);
const failures = Object.entries({
  'False stops': incidents.stops,
  'False presence changes': incidents.presence,
  Growing: grown,
});
for (const [name, lines] of failures)
  console.log([`${name}: ${lines.length}`, ...lines.slice(0, 10)].join('\n  '));
process.exitCode = visits > 0 && failures.every(([, lines]) => lines.length === 0) ? 0 : 1;
