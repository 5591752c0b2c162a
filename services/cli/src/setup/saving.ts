import { copyFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Environment } from '@swervebus/bus';
import { fileOnDisk, type ConfigFile } from '../../../setup/src/index.ts';

const RESTARTS = 'The rover restarts with it by itself.';

/** Where the set-up under `up` saves. What it finds on a simulated rover goes to a copy, in `scratchDir`. */
export function configToSave(
  { configFile, stateDir }: Environment,
  scratchDir: string | undefined,
): { path: string; file: ConfigFile } {
  const at = (path: string, how: string): { path: string; file: ConfigFile } => ({
    path,
    file: fileOnDisk(path, how),
  });
  if (scratchDir !== undefined) {
    const copy = join(scratchDir, basename(configFile ?? 'rover.yaml'));
    if (configFile !== undefined) copyFileSync(configFile, copy);
    return at(copy, `${RESTARTS} In a simulation this is a copy, in ${scratchDir}, and ends with it.`);
  }
  if (configFile !== undefined) return at(configFile, RESTARTS);
  const path = join(stateDir, 'rover.yaml');
  return at(path, `${RESTARTS} From now on, start it with --config ${path}`);
}
