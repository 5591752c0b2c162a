import { appendFileSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DRIVE_SERVICES, Process, ROOT, Stack, tempDir } from '../harness/index.ts';

const out = tempDir();
const generate = (...args: string[]) =>
  new Process(process.execPath, [join(ROOT, 'scripts', 'generate-docs.ts'), '--out', out, ...args]);
let document: ReturnType<typeof JSON.parse>;
let stack: Stack | undefined;
const ajv = new Ajv({ strict: false, validateFormats: false });
const fits = (id: string, payload: unknown) =>
  ajv.validate(`bus#/components/messages/${id}/payload`, payload);

beforeAll(async () => {
  const run = generate();
  expect(await run.exited, run.stderr).toBe(0);
  document = JSON.parse(readFileSync(join(out, 'asyncapi.json'), 'utf8'));
  ajv.addSchema(document, 'bus');
});
afterAll(() => stack?.stop());

test("the document passes AsyncAPI's own schema, and every reference in it resolves", () => {
  const specification = createRequire(import.meta.url)('@asyncapi/specs/schemas/3.0.0-without-$id.json');
  const check = new Ajv({ strict: false, validateFormats: false }).compile(specification);
  expect(check(document), JSON.stringify(check.errors)).toBe(true);
  expect(check({ ...document, operations: { x: { action: 'publish' } } })).toBe(false);
  for (const [, path] of JSON.stringify(document).matchAll(/"\$ref":"#\/?([^"]*)"/g))
    expect(path && path.split('/').reduce((node, key) => node?.[key], document), path).toBeTruthy();
});

test.each([
  ['swerve', { data: [0.5, 0, -1, -1], meta: { source: 'pad', seq: 1, t: 2 } }, true],
  ['swerve', { data: [0.5, 0, -1] }, false],
  ['swerve', { data: [0.5, 0, -1, -1, 0] }, false],
  ['swerve', { data: [2, 0, -1, -1] }, false],
  ['cmd_vel', { linear: { x: 0.5 } }, true],
  ['cmd_vel', { twist: { linear: { x: 0.5 } }, meta: {} }, true],
  ['cmd_vel', { liner: { x: 0.5 } }, false],
  ['safety.estop', {}, false],
])('%s: %j fits its schema: %s', (id, payload, expected) => {
  expect(fits(id, payload)).toBe(expected);
});

test('everything that a driving rover publishes is in the document, and fits it', async () => {
  stack = await Stack.start({ services: ['simulator', 'odometry', ...DRIVE_SERVICES] });
  stack.probe.stream('swerve', { data: [0.5, 0, -1, -1] });
  await stack.probe.next('odom', ({ pose }) => pose.pose.position.x > 0.5);
  await stack.probe.next('diagnostics');
  const channels = Object.entries<{ address: string }>(document.channels).map(([id, { address }]) => ({
    id,
    pattern: new RegExp(`^${address.replace('{namespace}/', '').replace(/\{\w+\}/g, '[^/]+')}$`),
  }));
  for (const { topic, json } of stack.probe.heard) {
    const channel = channels.find(({ pattern }) => pattern.test(topic));
    expect(channel && fits(channel.id, json), `${topic}: ${ajv.errorsText()}`).toBe(true);
  }
});

test('--check passes on what was generated, and names a page that differs', async () => {
  expect(await generate('--check').exited).toBe(0);
  appendFileSync(join(out, 'topics.md'), 'x');
  const run = generate('--check');
  expect(await run.exited).toBe(1);
  expect(run.stderr).toContain('topics.md is out of date');
});
