import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Copies the licence of every package that these bundled source files come from, as the licences ask. */
export function writeNotices(inputs: readonly string[], file: string): void {
  const folders = new Set(
    inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []),
  );
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const texts = readdirSync(folder)
      .filter((entry) => /^(licen[sc]e|notice)/i.test(entry))
      .map((entry) => readFileSync(join(folder, entry), 'utf8').trim());
    return [`=== ${name} ${version} (${license})`, ...texts].join('\n\n');
  });
  writeFileSync(file, `${notices.join('\n\n')}\n`);
}
