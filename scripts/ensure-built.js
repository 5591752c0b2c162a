// Installs and builds whatever is missing or out of date. Plain JavaScript: it runs before any tool is there.
import { execSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** npm's record of what it has installed. */
const INSTALLED = 'node_modules/.package-lock.json';

/**
 * @param {string} path
 * @returns {number} when it, or anything under it, last changed; 0 if it is missing
 */
function changedAt(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  const names = readdirSync(path).filter((name) => name !== 'node_modules');
  return Math.max(0, ...names.map((name) => changedAt(join(path, name))));
}

/**
 * @param {string} lockfile
 * @returns {Record<string, { version?: string, optional?: boolean, devOptional?: boolean }>} by folder
 */
function packagesIn(lockfile) {
  return JSON.parse(readFileSync(lockfile, 'utf8')).packages;
}

/** As after a `git pull`. It goes by content, not by date: a needless install would fail on a rover with no network. */
function lacksPackages() {
  const installed = packagesIn(INSTALLED);
  return Object.entries(packagesIn('package-lock.json')).some(
    ([folder, { version, optional, devOptional }]) =>
      folder.includes('node_modules/') &&
      (folder in installed ? installed[folder]?.version !== version : !optional && !devOptional),
  );
}

/** @param {string} command */
function run(command) {
  console.error(`swervebus: ${command}`);
  execSync(command, { stdio: ['ignore', 2, 2] });
}

const sources = ['libs', 'services', 'scripts', 'package.json', 'package-lock.json'];
const needsBuild = () => Math.max(...sources.map(changedAt)) > changedAt('dist/swervebus.js');
if (changedAt(INSTALLED) === 0 || (needsBuild() && lacksPackages())) run('npm ci --include=dev');
if (needsBuild()) run('npm run --silent build');
