// Installs and builds whatever is missing or out of date. Plain JavaScript: it runs before any tool is there.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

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

/** @param {string} command */
function run(command) {
  console.error(`swervebus: ${command}`);
  execSync(command, { stdio: ['ignore', 2, 2] });
}

if (changedAt('node_modules/.package-lock.json') === 0) run('npm ci --include=dev');
const sources = Math.max(...['libs', 'services', 'scripts', 'package.json'].map(changedAt));
if (sources > changedAt('dist/swervebus.js')) run('npm run --silent build');
