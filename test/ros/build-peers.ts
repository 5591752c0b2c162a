import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { aptInstall, cacheDir } from '../harness/apt.ts';
import { BIN, PRODUCT_NODE } from '../harness/process.ts';

export type Vendor = 'fast' | 'cyclone';
export const VENDORS: readonly Vendor[] = ['fast', 'cyclone'];

const SOURCES = join(import.meta.dirname, 'peers');
const FOR_SHIM = ['g++', 'libfastrtps-dev', 'libfastcdr-dev'];
const FOR_PEERS = ['fastddsgen', 'cyclonedds-dev', 'cyclonedds-tools', 'nlohmann-json3-dev'];
const run = promisify(execFile);

/** Installs the tools, and builds the shim as a user would. */
export async function buildShim(): Promise<void> {
  aptInstall(...FOR_SHIM, 'iproute2');
  await run(PRODUCT_NODE, [BIN, 'build-shim']);
}

/** Builds the shim, and a typed peer on each DDS. */
export async function buildPeers(): Promise<Record<Vendor, string>> {
  aptInstall(...FOR_SHIM, ...FOR_PEERS, 'iproute2');
  const hash = createHash('sha256').update(readFileSync(import.meta.filename));
  for (const file of readdirSync(SOURCES).sort()) hash.update(readFileSync(join(SOURCES, file)));
  const cache = cacheDir(`ros-peers-${hash.digest('hex').slice(0, 12)}`);
  const [fast, cyclone] = await Promise.all([
    build('fast', join(cache, 'fast')),
    build('cyclone', join(cache, 'cyclone')),
    buildShim(),
  ]);
  return { fast, cyclone };
}

async function build(vendor: Vendor, cwd: string): Promise<string> {
  const program = join(cwd, 'peer');
  if (existsSync(program)) return program;
  mkdirSync(cwd, { recursive: true });
  const idl = readFileSync(join(SOURCES, 'ros.idl'), 'utf8')
    .replace(/\/\/.*/g, '')
    .replaceAll('CALL_ID', vendor === 'cyclone' ? 'unsigned long long client; long long answers;' : '');
  writeFileSync(join(cwd, 'ros.idl'), idl);
  writeFileSync(join(cwd, 'fields.hpp'), fieldLists(idl));

  const compile = ['-std=c++20', '-w', '-I.', join(SOURCES, `${vendor}.cpp`), '-o', 'peer.new', '-pthread'];
  if (vendor === 'fast') {
    await run('fastddsgen', ['-replace', '-ppDisable', 'ros.idl'], { cwd });
    await run('g++', [...compile, '-lfastrtps', '-lfastcdr'], { cwd });
  } else {
    // ROS 2 sends no XTypes type information.
    await run('idlc', ['-t', '-x', 'final', 'ros.idl'], { cwd });
    await run('gcc', ['-c', 'ros.c'], { cwd });
    await run('g++', [...compile, 'ros.o', '-lddsc'], { cwd });
  }
  renameSync(join(cwd, 'peer.new'), program);
  return program;
}

/** C++ cannot list a struct's fields by itself, which the peers need in order to speak JSON. */
function fieldLists(idl: string): string {
  const structs = [...idl.matchAll(/struct (\w+)_ \{([^}]*)\}/g)];
  const visitors = structs.map(([, name, body]) => {
    const fields = [...body.matchAll(/(\w+)(?:\[\d+\])?;/g)].map(([, field]) => `FIELD(${field})`);
    return `template <typename Visit> void fields(Visit& visit, ${name}_& message) { ${fields.join(' ')} }`;
  });
  return `${visitors.join('\n')}\n#define STRUCTS ${structs.map(([, name]) => `STRUCT(${name})`).join(' ')}\n`;
}
