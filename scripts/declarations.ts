import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';

const OUT = 'dist/types';

/** Writes the types of the package's exports into dist/. */
export function declarations(): void {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'scripts/tsconfig.api.json'], {
    stdio: 'inherit',
  });
  const files = readdirSync(OUT, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.d.ts'),
  );
  for (const file of files.map((name) => join(OUT, name))) {
    // An installed package has no workspaces, so their names become paths.
    const text = readFileSync(file, 'utf8').replace(
      /(?<=['"])@swervebus\/([\w-]+)([\w/-]*)/g,
      (_, name: string, part: string) => {
        const target = join(
          OUT,
          existsSync(`libs/${name}`) ? 'libs' : 'services',
          name,
          'src',
          part,
          'index.ts',
        );
        return `./${relative(dirname(file), target).replaceAll(sep, '/')}`;
      },
    );
    writeFileSync(file, text);
  }
}
