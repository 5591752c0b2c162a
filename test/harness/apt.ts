import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** Installs those of the Debian packages that are missing. */
export function aptInstall(...packages: string[]): void {
  const missing = packages.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  aptGet('update');
  aptGet('install', '--yes', '--no-install-recommends', ...missing);
}

/** A folder for what a test rig has built, kept between runs and checkouts. */
export function cacheDir(name: string): string {
  const dir = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'swervebus-tests', name);
  mkdirSync(dir, { recursive: true });
  return dir;
}

function isInstalled(name: string): boolean {
  const query = spawnSync('dpkg-query', ['--show', '--showformat=${db:Status-Status}', name], {
    encoding: 'utf8',
  });
  return query.stdout === 'installed';
}

function aptGet(...args: string[]): void {
  const command = [
    'DEBIAN_FRONTEND=noninteractive',
    // Two suites may run at once, and `apt-get update` does not wait for its lock.
    ...['flock', '/var/lib/apt'],
    'apt-get',
    '-qq',
    '-o',
    'DPkg::Lock::Timeout=600',
    ...args,
  ];
  const options = { stdio: ['ignore', 'ignore', 'inherit'] } as const;
  if (process.getuid?.() === 0) execFileSync('env', command, options);
  else execFileSync('sudo', ['env', ...command], options);
}
