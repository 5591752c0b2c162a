import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cacheDir } from '../harness/apt.ts';

/** The PATH of a user's shell: without the tools, Node 24 among them, that npm scripts put in front. */
export const USER_PATH = (process.env.PATH ?? '')
  .split(delimiter)
  .filter((dir) => !dir.includes('node_modules'))
  .join(delimiter);

/** The real file behind a command of the user's shell. */
export function userCommand(name: string): string {
  const found = USER_PATH.split(delimiter)
    .map((dir) => join(dir, name))
    .find((path) => existsSync(path));
  if (!found) throw new Error(`${name} is not on the PATH`);
  return realpathSync(found);
}

/** Runs a program on this machine and gives its standard output. A failure carries all that it printed. */
export function exec(
  [program = '', ...args]: string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<string> {
  return new Promise((done, fail) => {
    execFile(program, args, { ...options, maxBuffer: 2 ** 26 }, (error, stdout) => {
      if (error) fail(new Error(`${stdout.slice(-4000)}\n${error.message}`));
      else done(stdout.trim());
    });
  });
}

/** A folder that `make` fills once for each recipe. One that was cut off half-way is never handed out. */
export async function cached(
  name: string,
  recipe: unknown,
  make: (dir: string) => Promise<void>,
): Promise<string> {
  const dir = join(
    cacheDir(name),
    createHash('sha256').update(JSON.stringify(recipe)).digest('hex').slice(0, 12),
  );
  if (existsSync(dir)) return dir;
  const draft = mkdtempSync(`${dir}-draft-`);
  try {
    await make(draft);
    if (!existsSync(dir)) renameSync(draft, dir);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return dir;
}

/** Prints how long a slow step took, so that a long set-up shows where it is. */
export async function step<T>(name: string, work: () => Promise<T>): Promise<T> {
  const start = performance.now();
  const result = await work();
  process.stderr.write(`${name}: ${Math.round((performance.now() - start) / 1000)} s\n`);
  return result;
}
