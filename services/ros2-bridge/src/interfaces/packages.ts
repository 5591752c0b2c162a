import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError, readText } from '@swervebus/config';
import { parseMsg, type Declaration } from './msg-text.ts';

const MAX_FILE_BYTES = 256 * 1024;

/**
 * Finds `<package>/msg/<Name>.msg` at each path, which is a package, its msg folder, or a folder of packages
 * such as a workspace's `src` or an installation's `share`. A file is read only when its type is used.
 */
export function findMsgFiles(paths: readonly string[]): Map<string, () => Declaration> {
  const found = new Map<string, () => Declaration>();
  for (const path of paths) {
    if (!isFolder(path)) throw new InputError(`ros.msg_paths: ${path} is not a folder`);
    const own = basename(path) === 'msg' ? dirname(path) : path;
    const packages = [own, ...readdirSync(path).map((name) => join(path, name))].filter((folder) =>
      isFolder(join(folder, 'msg')),
    );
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
