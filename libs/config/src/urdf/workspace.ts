import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, delimiter, dirname, join, resolve } from 'node:path';

/** A search for packages ends after this many folders, so that a file in a large home folder still loads. */
const MAX_FOLDERS = 20_000;
const MAX_DEPTH = 6;
const SKIPPED = /^(\..*|build|log|install|node_modules)$/;

/**
 * The ROS packages that a file can refer to, with their folders. If names repeat, the first found wins: the workspace
 * around the file, then ROS_PACKAGE_PATH, then a sourced ROS installation.
 */
export function packagesAround(file: string): Map<string, string> {
  const packages = new Map<string, string>();
  const add = (name: string, folder: string): unknown => packages.has(name) || packages.set(name, folder);
  const seen = new Set<string>();
  const search = (top: string, depth: number): void => {
    let level = [top];
    for (let down = 0; down <= depth; down++) {
      level = level.flatMap((folder) => {
        if (seen.has(folder) || seen.size >= MAX_FOLDERS) return [];
        seen.add(folder);
        if (folder !== top && existsSync(join(folder, 'COLCON_IGNORE'))) return [];
        const name = packageName(folder);
        if (name === undefined) return foldersIn(folder);
        add(name, folder);
        return [];
      });
    }
  };

  const above = ancestorsOf(file);
  const own = Math.max(
    0,
    above.findIndex((folder) => packageName(folder) !== undefined),
  );
  const outward = above.slice(own);
  const workspace = outward.findIndex((folder) => ['src', 'install'].includes(basename(folder)));
  const repository = outward.findIndex((folder) => existsSync(join(folder, '.git')));
  const top = workspace >= 0 ? workspace : Math.max(0, repository);
  for (const folder of outward.slice(0, top + 1)) search(folder, MAX_DEPTH);
  // Packages that were cloned or copied side by side, outside any workspace.
  if (workspace < 0) search(outward[top + 1] ?? '/', 2);
  for (const folder of listed('ROS_PACKAGE_PATH')) search(folder, MAX_DEPTH);
  for (const prefix of listed('AMENT_PREFIX_PATH')) search(join(prefix, 'share'), 1);
  // A package that was copied without its package.xml still has its name.
  for (const folder of above) add(basename(folder), folder);
  return packages;
}

/**
 * Folders that a build moves to the top of a package, by the name that they get there. After
 * `install(DIRECTORY description/urdf DESTINATION share/robot)`, `$(find robot)/urdf` means `description/urdf`.
 */
export function movedFolders(folder: string): Map<string, string> {
  const rules = textOf(join(folder, 'CMakeLists.txt')).replace(/#.*/g, '');
  const sources = [
    ...rules.matchAll(/install\s*\(\s*DIRECTORY\s([^()]*?)\sDESTINATION\s+"?share\/[^\s/)]+\/?"?[\s)]/gi),
  ]
    .flatMap(([, list = '']) => list.split(/[\s"]+/).filter(Boolean))
    // With a slash at its end, it is the folder's content that moves.
    .flatMap((path) => (path.endsWith('/') ? foldersIn(join(folder, path)) : join(folder, path)))
    .filter((path) => existsSync(path) && !existsSync(join(folder, basename(path))));
  return new Map(sources.map((path) => [basename(path), path]));
}

function ancestorsOf(file: string): string[] {
  const above = [dirname(resolve(file))];
  for (const folder of above) if (dirname(folder) !== folder) above.push(dirname(folder));
  return above;
}

function listed(variable: string): string[] {
  return (process.env[variable] ?? '').split(delimiter).flatMap((path) => (path ? resolve(path) : []));
}

function packageName(folder: string): string | undefined {
  const manifest = textOf(join(folder, 'package.xml')).replace(/<!--.*?-->/gs, '');
  return /<name>\s*([\w-]+)\s*<\/name>/.exec(manifest)?.[1];
}

function foldersIn(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => (entry.isDirectory() || entry.isSymbolicLink()) && !SKIPPED.test(entry.name))
      .map(({ name }) => join(folder, name));
  } catch {
    // What cannot be listed holds no package for us.
    return [];
  }
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}
