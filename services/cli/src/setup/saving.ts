import { existsSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Environment } from '@swervebus/bus';
import { parseConfig, withMuxParams, type Config } from '@swervebus/config';
import { fileOnDisk, type ConfigFile } from '@swervebus/setup';

const RESTARTS = 'The rover restarts with it by itself.';

/** Where the set-up under `up` saves. What it finds on a simulated rover goes to a copy, in `scratchDir`. */
export function configToSave(
  { configFile, stateDir }: Environment,
  scratchDir: string | undefined,
): ConfigFile {
  if (scratchDir !== undefined) return copyOf(configFile, scratchDir);
  if (configFile !== undefined) return fileOnDisk(configFile, RESTARTS);
  const path = join(stateDir, 'rover.yaml');
  return fileOnDisk(path, `${RESTARTS} From now on, start it with --config ${path}`);
}

/** Relative paths in a copy are still resolved from the original file. */
export function savedConfig(file: ConfigFile, { configFile = file.name }: Environment): Config {
  return withMuxParams(parseConfig(file.read(), configFile), configFile).config;
}

/** The copy is made at the first save. */
function copyOf(original: string | undefined, folder: string): ConfigFile {
  const path = join(folder, basename(original ?? 'rover.yaml'));
  const copy = fileOnDisk(
    path,
    `${RESTARTS} In a simulation this is a copy, in ${folder}, and ends with it.`,
  );
  const read = (): string =>
    (original === undefined || existsSync(path) ? copy : fileOnDisk(original, '')).read();
  return {
    ...copy,
    read,
    write(text) {
      if (original !== undefined && !existsSync(path)) writeFileSync(path, read());
      return copy.write(text);
    },
  };
}
