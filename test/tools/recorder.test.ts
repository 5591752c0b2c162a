import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  cli,
  DRIVE_SERVICES,
  PATIENT,
  Probe,
  sleep,
  Stack,
  STALE_MS,
  swervebus,
  until,
} from '../harness/index.ts';
import { recordsIn } from '../harness/mcap.ts';

let stack: Stack;
let file: string;
let stoppedAt: number;

const lastLoggedAt = () =>
  Number((recordsIn(file).findLast(({ type }) => type === 'Message')?.logTime ?? 0n) / 1_000_000n);

beforeAll(async () => {
  stack = await Stack.start({ services: [...DRIVE_SERVICES, 'simulator', 'odometry'], config: PATIENT });
  // It starts in mid-drive, as every file of a black box but the first does.
  const stopSticks = stack.probe.stream('swerve', { data: [0.5, 0.2, -1, 0] });
  await stack.run('recorder');
  await sleep(1500);
  stopSticks();
  stack.probe.publish('swerve', { data: [0, 0, -1, -1] });
  // A cmd_vel that comes just as the sticks give up control could fall on the other side in the replay.
  await until(() => stack.probe.last('drive/state').source === 'none', 'the sticks to give up control');
  await sleep(STALE_MS);
  stack.probe.publish('can_msg', 'not JSON');
  const stopTwist = stack.probe.stream('cmd_vel', { linear: { x: 0.6 }, angular: { z: 0.3 } }, 100);
  await sleep(2000);
  stopTwist();
  await stack.wire.braked();
  stoppedAt = Date.now();
  const dir = join(stack.dir, 'state', 'recordings', 'rover');
  file = join(dir, readdirSync(dir)[0]);
  await until(() => lastLoggedAt() >= stoppedAt, 'the stop to reach the disk');
  await stack.processes.recorder.stop('SIGKILL');
});
afterAll(() => stack.stop());

test('a recording that SIGKILL cut off holds all that was written', () => {
  const records = recordsIn(file);
  expect(lastLoggedAt()).toBeGreaterThanOrEqual(stoppedAt);
  const topics = records.filter(({ type }) => type === 'Channel').map(({ topic }) => topic);
  expect(topics).toEqual(
    expect.arrayContaining(['rover/swerve', 'rover/odom', 'rover/safety/state', 'rover/_unparsed']),
  );
});

test('--verify finds no difference, and finds one after a config change', async () => {
  const same = await cli(['replay', file, '--verify']);
  expect(same).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^No difference in \d{4,} values/),
    stderr: expect.stringMatching(/cut off/),
  });

  const config = join(stack.dir, 'changed.yaml');
  writeFileSync(config, JSON.stringify({ ...PATIENT, drive: { max_rpm: 5000, wheel_radius: 0.4 } }));
  const changed = await cli(['replay', file, '--verify', '--json', '--config', config]);
  const { differences } = JSON.parse(changed.stdout);
  const motor = differences.find(({ signal }) => signal === 'can_msg 70 SET_RPM');
  expect(motor.replayed / motor.recorded).toBeCloseTo(5000 / 6000, 3);
  expect(differences.map(({ signal }) => signal)).toContain('odom forward m/s');
  expect(changed.code).toBe(1);
});

test('replay has a broker of its own, and moves a live rover only when told to', async () => {
  const since = await stack.wire.braked();
  const viewer = swervebus(['replay', file, '--speed', '4', '--loop', '--http-port', '0'], stack.variables);
  const probe = await Probe.connect((await viewer.printed(/mqtt:\/\/[\d.:]+/))[0]);
  await probe.next('swerve');
  await probe.close();
  expect(await viewer.stop('SIGINT')).toBe(0);

  expect((await stack.cli('replay', file, '--bus', '--speed', '10')).stdout).toMatch(/withheld \d+/);
  expect(stack.wire.driving(since)).toEqual([]);
  await stack.cli('replay', file, '--bus', '--commands', '--speed', '10');
  await expect.poll(() => stack.wire.driving(since)).not.toEqual([]);
});

test('record writes a whole file, and never overwrites one', async () => {
  const path = join(stack.dir, 'mine.mcap');
  expect(
    JSON.parse((await stack.cli('record', path, '--duration', '0.3', '--json')).stdout).messages,
  ).toBeGreaterThan(10);
  expect(recordsIn(path).at(-1).type).toBe('Footer');
  expect(await stack.cli('record', path)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/already exists/),
  });
  expect(await cli(['replay', stack.configFile])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/as a swervebus recording/),
  });
});

test('record says for how long the broker was out of reach, and fails', async () => {
  const recording = swervebus(['record', join(stack.dir, 'gap.mcap'), '--json'], stack.variables);
  await recording.printed(/recording to/);
  await stack.processes.broker.stop();
  await recording.printed(/lost the broker/);
  await sleep(200);
  await stack.run('broker');
  expect(await recording.stop('SIGINT')).toBe(1);
  expect(JSON.parse(recording.stdout).disconnected_s).toBeGreaterThanOrEqual(0.2);
  expect(recording.stderr).toContain('the broker was out of reach');
});
