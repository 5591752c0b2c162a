import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

const MINUTE_MS = 60_000;
/** The system tests that hold the stack to its deadlines, and so need the machine to themselves. */
const DEADLINES = 'test/system/{drive,failures,standby,gamepad,broker,recorder}.test.ts';

/** A suite under test/ that starts real processes. Its files run one by one, as they watch the clock. */
function suite(
  name: string,
  testMinutes: number,
  setUpMinutes: number,
  overrides: TestProjectInlineConfiguration['test'] = {},
): TestProjectInlineConfiguration {
  return {
    test: {
      name,
      include: [`test/${name}/**/*.test.ts`],
      maxWorkers: 1,
      testTimeout: testMinutes * MINUTE_MS,
      hookTimeout: setUpMinutes * MINUTE_MS,
      // A shared CI machine can stall for longer than a deadline. The report marks each test that was repeated.
      retry: process.env.CI ? 1 : 0,
      expect: { poll: { timeout: 10_000, interval: 10 } },
      sequence: { groupOrder: 2 },
      ...overrides,
    },
  };
}

export default defineConfig({
  test: {
    globalSetup: 'test/harness/scratch.ts',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['{libs,services,test/chaos}/**/*.test.ts'],
          isolate: false,
          testTimeout: 30_000,
        },
      },
      suite('system', 1, 2, { exclude: [DEADLINES], maxWorkers: 2, sequence: { groupOrder: 1 } }),
      suite('deadlines', 1, 2, { include: [DEADLINES] }),
      suite('manager', 1, 1),
      suite('ground', 5, 1, { maxWorkers: 2, retry: 0, sequence: { groupOrder: 3 } }),
      suite('peers', 2, 5),
      suite('ros', 2, 10),
      suite('browser', 2, 5),
      suite('install', 10, 10),
      suite('kernel', 5, 10),
      suite('docker', 10, 25),
    ],
  },
});
