import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PATIENT, Process, PRODUCT_NODE, ROOT, Stack } from '../harness/index.ts';

const EXAMPLE = join(ROOT, 'examples/node/battery-guard.js');

test('the manual shows the example as it is, and it type-checks against the built package', () => {
  expect(readFileSync(join(ROOT, 'docs/own-service.md'), 'utf8')).toContain(readFileSync(EXAMPLE, 'utf8'));
  const flags =
    '--ignoreConfig --noEmit --strict --checkJs --skipLibCheck --module nodenext --target es2023 --types node';
  expect(
    execFileSync(join(ROOT, 'node_modules/.bin/tsc'), [...flags.split(' '), EXAMPLE], { encoding: 'utf8' }),
  ).toBe('');
});

test('the example stops the rover when the battery is flat', async ({ onTestFinished }) => {
  const stack = await Stack.start({ services: ['simulator', 'can-driver'], config: PATIENT });
  const guard = new Process(PRODUCT_NODE, [EXAMPLE], stack.variables);
  onTestFinished(async () => {
    await guard.stop();
    await stack.stop();
  });
  await guard.printed(/"ready"/);
  await expect.poll(() => stack.probe.last('safety/state')?.estop).toBe(false);
  stack.probe.publish('sim/fault', { type: 'low_battery', value: 18 });
  await expect.poll(() => stack.probe.last('safety/state').reason).toMatch(/e-stop set by battery-guard@/);
  expect(await guard.stop('SIGTERM')).toBe(0);
});
