import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const SHIM_SOURCE = 'swervebus-dds.cpp';
export const SHIM_LIBRARY = 'libswervebus-dds.so';
export const INSTALL_HINT = 'sudo apt install g++ libfastrtps-dev libfastcdr-dev';

const FLAGS = ['-std=c++17', '-O2', '-shared', '-fPIC', '-fvisibility=hidden', '-s', '-Wl,--no-undefined'];
const LIBRARIES = ['-lfastrtps', '-lfastcdr', '-pthread'];

const compiler = (): string => process.env.CXX || 'g++';

/** The version of the Fast DDS that the compiler finds, such as `2.9.1`; undefined if either is missing. */
export function fastDdsVersion(): string | undefined {
  const input = '#include <fastrtps/config.h>\nFASTRTPS_VERSION_STR\n';
  const { status, stdout } = spawnSync(compiler(), ['-E', '-P', '-x', 'c++', '-'], {
    input,
    encoding: 'utf8',
  });
  return status === 0 ? /"(.+)"\s*$/.exec(stdout)?.[1] : undefined;
}

/** Compiles the shim, unless the cache has it for this source and this Fast DDS. Returns the cached file. */
export function compileShim(source: string, version: string): string {
  const inputs = [readFileSync(source, 'utf8'), version, process.arch, compiler(), FLAGS];
  const hash = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 16);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'swervebus');
  const library = join(cache, `dds-${hash}.so`);
  if (existsSync(library)) return library;

  mkdirSync(cache, { recursive: true });
  const partial = `${library}.${process.pid}`;
  const result = spawnSync(compiler(), [...FLAGS, source, '-o', partial, ...LIBRARIES], { encoding: 'utf8' });
  if (result.status !== 0) {
    const output = result.error?.message ?? result.stderr.slice(0, 4000);
    throw new Error(`the DDS shim does not compile against Fast DDS ${version}:\n${output}`);
  }
  renameSync(partial, library);
  return library;
}
