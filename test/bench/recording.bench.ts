// Whether reading a recording takes more memory as the recording grows: one black-box file, and ten times that.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { makeConfig } from '@swervebus/config';
import { RecordingFile } from '@swervebus/recorder';
import { sleep, swervebus, tempDir } from '../harness/index.ts';
import { seeded, VirtualRover } from '../rigs/virtual-rover.ts';
import { against, residentMb, table } from './figures.ts';

const USUAL_MB = 10;
const EPOCH_MS = Date.UTC(2026, 0, 1);

/** Drives a weaving course in virtual time until the file has this size, and gives the seconds that took. */
async function record(path: string, megabytes: number): Promise<number> {
  const config = makeConfig();
  const rover = new VirtualRover(config, seeded(1));
  const file = await RecordingFile.create(path, config);
  // Only the services that a recording shows to be running are verified.
  const entries = ['swerve-ik', 'swerve-control', 'odometry'].map((service) => {
    const payload: Uint8Array = Buffer.from('{"online":true}');
    return { name: `status/${service}/bench`, payload, retained: true, at: EPOCH_MS };
  });
  rover.node.tap((name, payload, retained) =>
    entries.push({ name, payload, retained, at: EPOCH_MS + rover.node.now() }),
  );
  for (let step = 0; file.bytes < megabytes * 1e6; step++) {
    rover.sticks(0.6, 0.3 * Math.sin(step / 40));
    rover.commands.length = 0;
    if (step % 200 === 0) await file.append(entries.splice(0));
  }
  await file.close();
  return rover.node.now() / 1000;
}

async function measure(megabytes: number) {
  const path = join(tempDir(), 'drive.mcap');
  const seconds = await record(path, megabytes);
  const began = performance.now();
  const replay = swervebus(['replay', path, '--verify']);
  let most = 0;
  for (; replay.child.exitCode === null && !replay.child.signalCode; await sleep(100))
    most = Math.max(most, residentMb(replay));
  if ((await replay.exited) !== 0) throw new Error(replay.stdout + replay.stderr);
  const speed = (seconds * 1000) / (performance.now() - began);
  return {
    most,
    row: [
      `${(statSync(path).size / 1e6).toFixed(0)} MB, ${seconds.toFixed(0)} s`,
      most.toFixed(0),
      speed.toFixed(0),
    ],
  };
}

const [usual, long] = [await measure(USUAL_MB), await measure(10 * USUAL_MB)];
table('replay --verify', [
  ['recording', 'most memory, MB', 'times real time'],
  usual.row,
  long.row,
  ['ratio (target 1.2)', against(long.most / usual.most, 1.2), ''],
]);
