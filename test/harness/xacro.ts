import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { aptInstall, cacheDir } from './apt.ts';
import { ROOT } from './process.ts';

/** Installs the xacro that the image ships, and gives a PATH that has it. */
export function pathWithXacro(): string {
  const dir = cacheDir('xacro');
  if (!existsSync(join(dir, 'bin/xacro'))) {
    aptInstall('python3-venv', 'python3-yaml');
    execFileSync('/usr/bin/python3', ['-m', 'venv', '--system-site-packages', dir]);
    const pinned = ['--no-deps', '--require-hashes', '--requirement', join(ROOT, 'docker/xacro.txt')];
    execFileSync(join(dir, 'bin/pip'), ['install', '--quiet', ...pinned]);
  }
  return [join(dir, 'bin'), process.env.PATH].join(delimiter);
}
