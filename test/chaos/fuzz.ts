import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ROOT } from '../harness/index.ts';

/** The tests that feed our own parsers with generated input. */
const FILES = [
  'libs/vesc/src/codec.test.ts',
  'libs/config/src/fuzz.test.ts',
  'libs/messages/src/payload.test.ts',
  'services/gamepad/src/devices/evdev-reader.test.ts',
  'services/gamepad/src/devices/hid-reports.test.ts',
  'libs/bus/src/wire/packets.test.ts',
];
const HEAP_MB = 256;
const TIME_S = 60;

/** Runs them under a cap on heap and time, and tells whether they passed. Some read FUZZ_RUNS or FUZZ_SEED. */
export function fuzzParsers(runs: number, seed: string): boolean {
  // Vitest passes over a name that matches nothing.
  const missing = FILES.filter((file) => !existsSync(join(ROOT, file)));
  if (missing.length > 0) throw new Error(`these fuzz tests are gone: ${missing.join(', ')}`);

  const vitest = join(dirname(createRequire(import.meta.url).resolve('vitest/package.json')), 'vitest.mjs');
  // With threads, the time cap ends the workers along with the process.
  const args = [vitest, 'run', '--project', 'unit', '--pool', 'threads', ...FILES];
  const { status, error, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: ROOT,
    env: {
      ...process.env,
      NODE_OPTIONS: `--max-old-space-size=${HEAP_MB}`,
      FUZZ_RUNS: `${runs}`,
      FUZZ_SEED: seed,
    },
    timeout: TIME_S * 1000,
    killSignal: 'SIGKILL',
    encoding: 'utf8',
  });
  if (status !== 0) console.log(stdout, stderr, error?.message ?? '');
  const verdict = status === 0 ? 'passed' : 'FAILED';
  console.log(`Fuzzing: ${FILES.length} test files ${verdict} within ${HEAP_MB} MB of heap and ${TIME_S} s.`);
  return status === 0;
}
