import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

const MINUTE_MS = 60_000;

/** A suite under test/ that starts real processes. Its files run one by one, unless it says otherwise. */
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
      expect: { poll: { timeout: 30_000, interval: 10 } },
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
          testTimeout: 2 * MINUTE_MS,
        },
      },
      suite('system', 2, 2, { maxWorkers: 3, sequence: { groupOrder: 1 } }),
      suite('tools', 2, 2, { maxWorkers: 2, sequence: { groupOrder: 5 } }),
      suite('manager', 2, 2),
      suite('ground', 5, 1, { maxWorkers: 2, sequence: { groupOrder: 3 } }),
      // Node's own loader runs the services twice as fast as Vite's.
      suite('setup', 2, 1, {
        experimental: { viteModuleRunner: false },
        maxWorkers: 2,
        sequence: { groupOrder: 3 },
      }),
      suite('peers', 2, 5),
      suite('ros', 2, 10),
      suite('rclpy', 2, 10, { maxWorkers: 2, sequence: { groupOrder: 4 } }),
      suite('browser', 2, 5),
      suite('install', 10, 10),
      suite('kernel', 10, 10),
      suite('docker', 10, 25),
    ],
  },
});
