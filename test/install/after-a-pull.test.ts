// What `npm start` installs in a clone that was installed before, and has since been pulled.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PRODUCT_NODE, ROOT, tempDir } from '../harness/index.ts';

const INSTALLED = { 'node_modules/zod': { version: '4.1.0' } };

/** The npm commands that it runs, with an `npm` that only notes them. */
function commandsFor(wanted: object): string[] {
  const clone = tempDir();
  const notes = join(clone, 'notes');
  mkdirSync(join(clone, 'node_modules'));
  writeFileSync(join(clone, 'node_modules/.package-lock.json'), JSON.stringify({ packages: INSTALLED }));
  writeFileSync(join(clone, 'package-lock.json'), JSON.stringify({ packages: { '': {}, ...wanted } }));
  writeFileSync(join(clone, 'npm'), `#!/bin/sh\necho "$*" >> notes\n`, { mode: 0o755 });
  const env = { PATH: `${clone}:${process.env.PATH}` };
  execFileSync(PRODUCT_NODE, [join(ROOT, 'scripts/ensure-built.js')], { cwd: clone, env, stdio: 'ignore' });
  return existsSync(notes) ? readFileSync(notes, 'utf8').trim().split('\n') : [];
}

test.each([
  ['a new package', { ...INSTALLED, 'node_modules/yaml': { version: '2.8.0' } }],
  ['a new service', { ...INSTALLED, 'node_modules/@swervebus/arm': { link: true } }],
  ['another version', { 'node_modules/zod': { version: '4.2.0' } }],
])('%s in the lockfile is installed before the build', (_, wanted) => {
  expect(commandsFor(wanted)).toEqual(['ci --include=dev', 'run --silent build']);
});

test.each([
  ['the same packages', INSTALLED],
  [
    'a package for another processor',
    { ...INSTALLED, 'node_modules/arm64': { version: '1', optional: true } },
  ],
])('with %s, it builds without the network', (_, wanted) => {
  expect(commandsFor(wanted)).toEqual(['run --silent build']);
});
