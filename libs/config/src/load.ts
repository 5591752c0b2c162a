import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { ConfigSchema, type Config } from './schema.ts';

/** A fault in something that a user wrote or typed. The CLI prints its message and exits with code 2. */
export class InputError extends Error {}

export function loadConfig(file: string | undefined): Config {
  return ConfigSchema.parse(file === undefined ? {} : (parse(readFileSync(file, 'utf8')) ?? {}));
}
