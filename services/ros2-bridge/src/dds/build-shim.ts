import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

export const SHIM_SOURCE = 'swervebus-dds.cpp';
export const SHIM_LIBRARY = 'libswervebus-dds.so';
export const INSTALL_HINT = 'sudo apt install g++ libfastrtps-dev libfastcdr-dev';

const FLAGS = ['-std=c++17', '-O2', '-shared', '-fPIC', '-fvisibility=hidden', '-s', '-Wl,--no-undefined'];
const LIBRARIES = ['-lfastrtps', '-lfastcdr', '-pthread'];
/** Fast DDS 3 has another name, header and interface. */
const VERSION_PROBE = `#if __has_include(<fastrtps/config.h>)
#include <fastrtps/config.h>
FASTRTPS_VERSION_STR
#else
#include <fastdds/config.hpp>
FASTDDS_VERSION_STR
#endif
`;

/** One installation of Fast DDS. */
export interface FastDds {
  /** Such as `2.9.1`. */
  readonly version: string;
  /** What tells the compiler where it is. */
  readonly flags: readonly string[];
}

const compiler = (): string => process.env.CXX || 'g++';

export function isSupported(version: string): boolean {
  const [major, minor = 0] = version.split('.').map(Number);
  return major === 2 && minor >= 5 && minor <= 14;
}

/**
 * Every Fast DDS that the compiler can use. A sourced ROS installation's copy comes first, so the system package is not
 * needed. That package's CMake files can interfere with a ROS workspace.
 */
export function findFastDds(): FastDds[] {
  const prefixes = (process.env.AMENT_PREFIX_PATH ?? '').split(delimiter).filter(Boolean);
  return [...prefixes.flatMap(flagsOf), []].flatMap((flags) => {
    const includes = flags.filter((flag) => flag.startsWith('-I'));
    const probe = spawnSync(compiler(), [...includes, '-E', '-P', '-x', 'c++', '-'], {
      input: VERSION_PROBE,
      encoding: 'utf8',
    });
    const version = probe.status === 0 ? /"(.+)"\s*$/.exec(probe.stdout)?.[1] : undefined;
    return version ? { version, flags } : [];
  });
}

/** Compiles the shim against the first installation that works, and returns the path of the cached library. */
export function compileShim(source: string, found: readonly FastDds[]): string {
  const supported = found.filter(({ version }) => isSupported(version));
  if (supported.length === 0) {
    const what = found[0]
      ? `Fast DDS ${found[0].version} will not do`
      : 'no C++ compiler with Fast DDS was found';
    throw new Error(
      `${what}: the shim needs 2.5 to 2.14. Source ROS 2 Humble or Jazzy, use Docker, or run \`${INSTALL_HINT}\``,
    );
  }
  let failure: unknown;
  for (const fastDds of supported) {
    try {
      return compileAgainst(source, fastDds);
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}

/** None for a prefix without Fast DDS. Each distro puts its headers and libraries a little differently. */
function flagsOf(prefix: string): string[][] {
  const lib = join(prefix, 'lib');
  const inner = existsSync(lib) ? readdirSync(lib).filter((name) => name.includes('-linux-')) : [];
  const folders = [lib, ...inner.map((name) => join(lib, name))];
  const has = (name: string): boolean => folders.some((folder) => existsSync(join(folder, name)));
  if (!has('libfastrtps.so') && !has('libfastdds.so')) return [];
  const headers = ['', 'fastrtps', 'fastdds', 'fastcdr'].map((name) => join(prefix, 'include', name));
  // A folder that holds a package's headers directly would shadow the system's with names such as config.h.
  const roots = headers.filter((folder) =>
    ['fastrtps', 'fastdds', 'fastcdr'].some((name) => existsSync(join(folder, name))),
  );
  const links = folders.flatMap((folder) => [`-L${folder}`, `-Wl,-rpath,${folder}`]);
  // RPATH, unlike RUNPATH, also applies to Fast DDS's own dependencies, so ROS need not be sourced at run time.
  return [[...roots.map((folder) => `-I${folder}`), ...links, '-Wl,--disable-new-dtags']];
}

function compileAgainst(source: string, { version, flags }: FastDds): string {
  const inputs = [readFileSync(source, 'utf8'), version, process.arch, compiler(), FLAGS, flags];
  const hash = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 16);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'swervebus');
  const library = join(cache, `dds-${hash}.so`);
  if (existsSync(library)) return library;

  mkdirSync(cache, { recursive: true });
  const partial = `${library}.${process.pid}`;
  const result = spawnSync(compiler(), [...FLAGS, ...flags, source, '-o', partial, ...LIBRARIES], {
    encoding: 'utf8',
  });
  if (result.status !== 0) {
    const output = result.error?.message ?? result.stderr.slice(0, 4000);
    throw new Error(`the DDS shim does not compile against Fast DDS ${version}:\n${output}`);
  }
  renameSync(partial, library);
  return library;
}
