// Runs the benchmarks one by one: all of them, or those that are named, as in `npm run bench -- latency fleet`.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { PRODUCT_NODE } from '../harness/index.ts';

const SUFFIX = '.bench.ts';
const known = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const wanted = process.argv.length > 2 ? process.argv.slice(2) : known;

const unknown = wanted.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark named ${unknown}. There are: ${known.join(', ')}.`);
  process.exit(2);
}

// It makes every Node process parse certificates at its start, which would flatter the ratios to an idle one.
delete process.env.NODE_EXTRA_CA_CERTS;
const node = execFileSync(PRODUCT_NODE, ['--version'], { encoding: 'utf8' }).trim();
console.log(`${cpus().length} × ${cpus()[0]?.model}; the services run on Node ${node}`);
const failed = wanted.filter((name) => {
  console.log(`\n=== ${name}`);
  return (
    spawnSync(process.execPath, [join(import.meta.dirname, name + SUFFIX)], { stdio: 'inherit' }).status !== 0
  );
});
console.log(
  failed.length > 0
    ? `\nPast a floor, or did not finish: ${failed.join(', ')}`
    : '\nNothing was past its floor.',
);
process.exitCode = failed.length > 0 ? 1 : 0;
