import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { asyncApi } from './docs/asyncapi.ts';
import { configKeys } from './docs/config-keys.ts';
import { topicReference } from './docs/topics.ts';

// Writes the reference pages from the topic table and the config schema. With --check it only compares.
const root = join(import.meta.dirname, '..');
const { values } = parseArgs({
  options: { check: { type: 'boolean' }, out: { type: 'string', default: join(root, 'docs') } },
});
const { version }: { version: string } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

const pages = {
  'asyncapi.json': `${JSON.stringify(asyncApi(version), null, 2)}\n`,
  'topics.md': topicReference(),
  'config-keys.md': await configKeys(),
};

for (const [name, text] of Object.entries(pages)) {
  const file = join(values.out, name);
  if (!values.check) {
    writeFileSync(file, text);
  } else if (!existsSync(file) || readFileSync(file, 'utf8') !== text) {
    console.error(`${file} is out of date: run \`npx node scripts/generate-docs.ts\``);
    process.exitCode = 1;
  }
}
