import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

const MINUTE_MS = 60_000;

/** A suite under test/ that starts real processes. Its files run one by one, as they watch deadlines. */
function suite(name: string, testMinutes: number, setUpMinutes: number): TestProjectInlineConfiguration {
  return {
    test: {
      name,
      include: [`test/${name}/**/*.test.ts`],
      fileParallelism: false,
      testTimeout: testMinutes * MINUTE_MS,
      hookTimeout: setUpMinutes * MINUTE_MS,
      expect: { poll: { timeout: 10_000, interval: 10 } },
      sequence: { groupOrder: 1 },
    },
  };
}

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['{libs,services,test/chaos}/**/*.test.ts'],
          isolate: false,
          testTimeout: 30_000,
        },
      },
      suite('system', 1, 1),
      suite('manager', 1, 1),
      suite('peers', 2, 5),
      suite('ros', 2, 10),
      suite('browser', 2, 5),
      suite('install', 10, 10),
      suite('kernel', 5, 10),
      suite('docker', 10, 25),
    ],
  },
});
