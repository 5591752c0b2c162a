import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError, readText } from '@swervebus/config';
import { parseMsg, type Declaration } from './msg-text.ts';

const MAX_FILE_BYTES = 256 * 1024;
/** Levels of folders above a package, as in `src/repository/group/package`. */
const MAX_DEPTH = 5;

/**
 * Finds `<package>/msg/<Name>.msg` at each path, which is a package, its msg folder, or a folder above packages
 * such as a workspace's `src` or an installation's `share`. A file is read only when its type is used.
 */
export function findMsgFiles(paths: readonly string[]): Map<string, () => Declaration> {
  const found = new Map<string, () => Declaration>();
  for (const path of paths) {
    if (!isFolder(path)) throw new InputError(`ros.msg_paths: ${path} is not a folder`);
    const own = basename(path) === 'msg' ? dirname(path) : path;
    const packages = packagesIn(own, MAX_DEPTH);
    if (packages.length === 0) throw new InputError(`ros.msg_paths: ${path} holds no <package>/msg folder`);
    for (const folder of packages) {
      const packageName = nameOf(folder);
      for (const file of readdirSync(join(folder, 'msg')).filter((name) => name.endsWith('.msg'))) {
        const place = join(folder, 'msg', file);
        const type = `${packageName}/msg/${basename(file, '.msg')}`;
        if (!found.has(type))
          found.set(type, () => parseMsg(readText(place, MAX_FILE_BYTES).text, packageName, place));
      }
    }
  }
  return found;
}

/** As colcon does, it looks neither inside a package nor where a COLCON_IGNORE file lies. */
function packagesIn(folder: string, depth: number): string[] {
  const own = isFolder(join(folder, 'msg')) ? [folder] : [];
  const isPackage = own.length > 0 || existsSync(join(folder, 'package.xml'));
  if (depth === 0 || (isPackage && depth < MAX_DEPTH)) return own;
  const below = readdirSync(folder)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .map((name) => join(folder, name))
    .filter((inner) => isFolder(inner) && !existsSync(join(inner, 'COLCON_IGNORE')));
  return [...own, ...below.flatMap((inner) => packagesIn(inner, depth - 1))];
}

function nameOf(folder: string): string {
  const manifest = join(folder, 'package.xml');
  const declared = existsSync(manifest)
    ? /<name>\s*(\w+)\s*<\/name>/.exec(readText(manifest, MAX_FILE_BYTES).text)
    : undefined;
  return declared?.[1] ?? basename(folder);
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}
