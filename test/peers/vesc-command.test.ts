// `swervebus vesc` and `doctor`, as a user runs them: through a broker, the CAN driver and the simulator.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PATIENT, Stack, swervebus, until } from '../harness/index.ts';

const RELEASED_BACKUP = join(import.meta.dirname, '..', 'system', 'released', '0.2', 'vesc-backup.json');
const side = (joint: string, drive_id: number) => [{ joint, drive_id }];
const drive = { type: 'differential', differential: { left: side('left', 70), right: side('right', 71) } };
const services = ['simulator', 'can-driver'];
let stack: Stack;

beforeAll(async () => {
  const simulator = { factory_settings: true, firmware: ['6.05', 'fork'] };
  stack = await Stack.start({ services, config: { ...PATIENT, drive, simulator } });
  await until(() => stack.probe.last('vesc/71/status'), 'VESC 71');
});
afterAll(() => stack.stop());

async function answering(line: string, ...args: string[]) {
  const run = swervebus(['vesc', ...args], stack.variables);
  run.child.stdin?.end(line);
  return { code: await run.exited, stdout: run.stdout, stderr: run.stderr };
}

test('doctor fails on factory settings; apply asks, stores and saves; a released backup goes back', async () => {
  expect(await stack.cli('doctor')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(
      /FAIL +settings +VESC 70: the time-out .*has no brake.*\n +fix: run "swervebus vesc apply"/,
    ),
  });
  expect(await answering('n\n', 'apply')).toEqual({
    code: 1,
    stdout: expect.stringMatching(/brake current +0 A -> 10 A[^]*VESC 71: not written.*VESC Tool/),
    stderr: expect.stringMatching(/slope[^]*Nothing was stored/),
  });

  const applied = await answering('y\n', 'apply', '70');
  expect(applied.code).toBe(0);
  const folder = join(stack.dir, 'state', 'rover', 'vesc-backups');
  const [name = '', ...others] = readdirSync(folder);
  expect([applied.stdout.includes(name), others]).toEqual([true, []]);
  const parsed = (file: string) => ({ ...JSON.parse(readFileSync(file, 'utf8')), saved_at: '' });
  expect(parsed(join(folder, name))).toEqual(parsed(RELEASED_BACKUP));

  expect(await stack.cli('vesc', 'restore', RELEASED_BACKUP, '--yes')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/brake current +10 A -> 0 A[^]*VESC 70: stored and read back/),
  });
  // By its name alone, as in Docker, where the file is in another container.
  expect(await stack.cli('vesc', 'restore', name)).toMatchObject({
    code: 0,
    stdout: 'VESC 70: nothing to change\n',
  });
});

test('scan finds VESCs at another bit rate when asked, and leaves the link as it was', async () => {
  const other = await Stack.start({
    services,
    config: { ...PATIENT, drive, simulator: { bitrate: 500_000 } },
  });
  onTestFinished(() => other.stop());
  await expect.poll(() => other.probe.last('safety/state')?.can_up).toBe(true);
  expect(await other.cli('vesc', 'scan', '--try-bitrates')).toEqual({
    code: 0,
    stdout: expect.stringMatching(
      /^70 +yes +SIM +6\.05 +1050 ms +10 A +1,2,3,4,5,6 at 50 Hz +500 kbit\/s +UART +900 +Hall +60 A/m,
    ),
    stderr: expect.stringContaining('Set can.bitrate to 500000'),
  });
  const again = await other.cli('vesc', 'scan', '--json');
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('Try 500 kbit/s, 250 kbit/s') });
  expect(JSON.parse(again.stdout)).toMatchObject({ bitrate: 1_000_000, vescs: [] });
  expect(other.probe.last('safety/state')).toMatchObject({ stopped: false, silent: [] });
});
