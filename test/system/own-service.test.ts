import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort, PATIENT, Process, PRODUCT_NODE, ROOT, Stack, tempDir } from '../harness/index.ts';

const EXAMPLE = join(ROOT, 'examples/node/battery-guard.js');

test('the manual shows the example as it is, and it type-checks against the built package', () => {
  expect(readFileSync(join(ROOT, 'docs/own-service.md'), 'utf8')).toContain(readFileSync(EXAMPLE, 'utf8'));
  const flags =
    '--ignoreConfig --noEmit --strict --checkJs --skipLibCheck --module nodenext --target es2023 --types node';
  expect(
    execFileSync(join(ROOT, 'node_modules/.bin/tsc'), [...flags.split(' '), EXAMPLE], { encoding: 'utf8' }),
  ).toBe('');
});

test.each([
  ["defineTopic('trip', z.number())", 'defineTopic takes { pattern'],
  ["defineTopic({ name: 'trip', schema: z.number() })", 'defineTopic takes { pattern'],
  ['context.every(() => {}, 500)', 'every takes the time first'],
  ['context.after(1, function mine() { null.x })', 'mine'],
])('a mistake in plain JavaScript is named: %s', async (mistake, named) => {
  const program = `import { defineTopic, readEnvironment, runActor, z } from '${join(ROOT, 'dist/index.js')}';
    runActor({ name: 'new', reads: [], writes: [], start(context) { ${mistake} } }, readEnvironment());`;
  const variables = { MQTT_URL: `mqtt://127.0.0.1:${await freePort()}`, SWERVEBUS_STATE_DIR: tempDir() };
  const file = join(tempDir(), 'service.mjs');
  writeFileSync(file, program);
  const service = new Process(PRODUCT_NODE, [file], variables);
  await service.printed(/TypeError.*\n/);
  await service.stop();
  expect(service.stderr).toContain(named);
});

test('the example stops the rover when the battery is flat, and again after a release', async ({
  onTestFinished,
}) => {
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

  const { latch } = stack.probe.last('safety/state');
  await stack.cli('estop', '--release');
  await expect.poll(() => stack.probe.last('safety/state').latch).toBeGreaterThan(latch);
  expect(stack.probe.last('safety/state').reason).toMatch(/e-stop set by battery-guard@/);
  expect(await guard.stop('SIGTERM')).toBe(0);
});
