import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { LaunchArgs } from '../launch-args.ts';
import { giveUp } from '../problem.ts';
import { lineAt, type Text } from '../text.ts';
import { movedFolders, packagesAround } from './workspace.ts';
import { MAX_URDF_BYTES } from './xml.ts';

export interface XacroOptions {
  readonly args?: LaunchArgs;
  readonly timeoutMs?: number;
}

const TIMEOUT_MS = 30_000;
const MAX_MESSAGE_LENGTH = 600;

/** Replaces the ROS module that xacro calls for `$(find pkg)`. It answers from a list, so ROS need not be installed. */
const PACKAGES_PY = `import json, os

def get_package_share_directory(name):
    with open(os.path.join(os.path.dirname(__file__), 'packages.json'), encoding='utf-8') as file:
        folders = json.load(file)
    if name not in folders:
        raise LookupError('$(find %s): no such package; put it in the same workspace, or on ROS_PACKAGE_PATH' % name)
    return folders[name]
`;

/** Where a file first uses xacro, or −1 if it can be read as it is. */
export function xacroAt(text: string, file: string): number {
  const markup = text.replace(/<!--.*?(-->|$)/gs, (comment) => ' '.repeat(comment.length));
  if (/\.xacro$/i.test(file)) return markup.search(/<xacro:|\$[({]/);
  return markup.search(markup.includes('xmlns:xacro') ? /<xacro:|\$\{|\$\(arg / : /<xacro:/);
}

/**
 * Runs ROS's own xacro on a file, whose text is `text`. xacro evaluates Python, so this is for files that the user
 * names, and never for text that came over the bus.
 */
export function expandXacro(file: string, text: string, options: XacroOptions): Text {
  const { args = {}, timeoutMs = TIMEOUT_MS } = options;
  if (!statSync(file).isFile()) giveUp({ file }, 'xacro is expanded only from a file, not from a pipe');
  const scratch = mkdtempSync(join(tmpdir(), 'swervebus-xacro-'));
  try {
    const withRealPaths = offerPackages(scratch, packagesAround(file));
    const pairs = Object.entries(args).map(([name, value]) => `${name}:=${value}`);
    const { error, status, stdout, stderr } = spawnSync('xacro', [resolve(file), ...pairs], {
      env: {
        ...process.env,
        PYTHONPATH: [scratch, process.env.PYTHONPATH].filter(Boolean).join(delimiter),
        PYTHONUTF8: '1',
      },
      stdio: ['ignore', 'pipe', 'pipe'],
      encoding: 'utf8',
      maxBuffer: MAX_URDF_BYTES,
      timeout: timeoutMs,
      killSignal: 'SIGKILL',
    });
    if (error) giveUp({ file, line: lineAt(text, xacroAt(text, file)) }, explainFailure(error, timeoutMs));
    const said = oneLine(withRealPaths(stderr));
    if (status !== 0) giveUp({ file }, `xacro: ${said || 'it failed, and gave no reason'}${advice(said)}`);
    return { text: withRealPaths(stdout), warnings: said ? [{ file, message: `xacro: ${said}` }] : [] };
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/**
 * Writes the module that answers `$(find pkg)`. If a package's build moves folders, symlinks imitate the built layout.
 * Returns a function that replaces the symlink paths with the real paths.
 */
function offerPackages(scratch: string, packages: Map<string, string>): (text: string) => string {
  const links = new Map<string, string>();
  for (const [name, folder] of packages) {
    const moved = movedFolders(folder);
    if (moved.size === 0) continue;
    const built = join(scratch, 'share', name);
    mkdirSync(built, { recursive: true });
    const unmoved = readdirSync(folder).map((entry) => [entry, join(folder, entry)] as const);
    for (const [entry, target] of new Map([...moved, ...unmoved])) {
      symlinkSync(target, join(built, entry));
      links.set(`${join(built, entry)}/`, `${target}/`);
    }
    links.set(`${built}/`, `${folder}/`);
    packages.set(name, built);
  }
  const module = join(scratch, 'ament_index_python');
  mkdirSync(module);
  writeFileSync(join(module, '__init__.py'), '');
  writeFileSync(join(module, 'packages.py'), PACKAGES_PY);
  writeFileSync(join(module, 'packages.json'), JSON.stringify(Object.fromEntries(packages)));
  return (text) => [...links].reduce((result, [link, target]) => result.split(link).join(target), text);
}

function explainFailure({ code, message }: NodeJS.ErrnoException, timeoutMs: number): string {
  if (code === 'ENOENT') return 'this is xacro, and there is no xacro on the PATH: run "pipx install xacro"';
  if (code === 'ETIMEDOUT') return `xacro did not finish in ${timeoutMs / 1000} s`;
  if (code === 'ENOBUFS') return `expanded, it is larger than the limit of ${MAX_URDF_BYTES / 1024} KiB`;
  return `cannot run xacro: ${message}`;
}

function oneLine(output: string): string {
  return stripVTControlCharacters(output)
    .split('\n')
    .map((line) => line.trim().replace(/^(error|warning): |<class '\w+'>: /g, ''))
    .filter(Boolean)
    .join('; ')
    .slice(0, MAX_MESSAGE_LENGTH);
}

function advice(said: string): string {
  const name = /Undefined substitution argument ([\w.-]+)/.exec(said)?.[1];
  return name === undefined ? '' : `; give it a value with --arg ${name}:=VALUE`;
}
