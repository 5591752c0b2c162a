import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, globSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { aptInstall, cacheDir } from '../harness/apt.ts';
import { PRODUCT_NODE, ROOT, tempDir } from '../harness/index.ts';

export type Distro = 'jazzy' | 'kilted';

const run = promisify(execFile);

/** Installs a distro's wheels into a virtual environment of their own, and returns its folder. */
export async function installRos(distro: Distro): Promise<string> {
  const pins = join(import.meta.dirname, `${distro}.txt`);
  const hash = createHash('sha256').update(readFileSync(pins)).digest('hex').slice(0, 12);
  const prefix = cacheDir(`rclpy-${distro}-${hash}`);
  const done = join(prefix, 'installed');
  if (existsSync(done)) return prefix;
  await run(await python312(distro), ['-m', 'venv', '--clear', prefix]);
  // Only wheels, so nothing of theirs runs until it is inside a network namespace.
  const strictly = ['--require-hashes', '--no-deps', '--only-binary', ':all:', '--no-compile'];
  const env = { ...process.env, PIP_FIND_LINKS: undefined, PIP_EXTRA_INDEX_URL: undefined };
  await run(join(prefix, 'bin', 'pip'), ['install', '--quiet', ...strictly, '--requirement', pins], { env });
  writeFileSync(done, '');
  return prefix;
}

/** A copy of the built command, with a shim that it has built from this ROS installation's Fast DDS. */
export async function buildAgainst(prefix: string): Promise<string> {
  aptInstall('g++', 'iproute2');
  const folder = tempDir();
  cpSync(join(ROOT, 'dist'), join(folder, 'dist'), {
    recursive: true,
    filter: (file) => !/types$|\.so/.test(file),
  });
  for (const name of ['node_modules', 'package.json']) symlinkSync(join(ROOT, name), join(folder, name));
  const bin = join(folder, 'dist', 'swervebus.js');
  const env = { ...process.env, AMENT_PREFIX_PATH: prefix, LD_LIBRARY_PATH: libraryPath(prefix) };
  await run(PRODUCT_NODE, [bin, 'build-shim'], { env });
  return bin;
}

/** The wheels keep the system libraries that they were built with in folders of their own. */
export function libraryPath(prefix: string): string {
  return globSync(join(prefix, 'lib/python3.12/site-packages/ros_fastrtps.libs')).join(':');
}

/** The wheels are for this version alone. */
async function python312(distro: Distro): Promise<string> {
  const conda = join(cacheDir('python-3.12'), distro);
  const pyenv = globSync(
    join(process.env.PYENV_ROOT ?? join(homedir(), '.pyenv'), 'versions/3.12*/bin/python'),
  );
  const works = (python: string) => spawnSync(python, ['-c', 'import ensurepip']).status === 0;
  const found = ['python3.12', ...pyenv, join(conda, 'bin', 'python')].find(works);
  if (found) return found;
  await run('micromamba', [
    'create',
    '--yes',
    '--prefix',
    conda,
    '--channel',
    'conda-forge',
    'python=3.12',
  ]).catch((cause: unknown) => {
    throw new Error('these tests need python3.12 with venv, or pyenv or micromamba to get it from', {
      cause,
    });
  });
  return join(conda, 'bin', 'python');
}
