import * as fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { hasCode, messageOf } from '@swervebus/bus';
import { MAX_YAML_BYTES, readText } from '@swervebus/config';

/** Access to the config file, the set-up's only I/O besides the bus. */
export interface ConfigFile {
  readonly name: string;
  /** A sentence on how a saved config comes into force. */
  readonly howToRestart: string;
  /** Empty if there is no file yet. */
  read(): string;
  /** Returns the name of the old file's copy, if there was an old file. */
  write(text: string): string | undefined;
}

export function fileOnDisk(path: string, howToRestart: string): ConfigFile {
  return {
    name: basename(path),
    howToRestart,
    read() {
      const stats = fs.statSync(path, { throwIfNoEntry: false });
      if (stats && !stats.isFile()) throw new Error(`${path} is no ordinary file, so it cannot be edited`);
      return stats ? readText(path, MAX_YAML_BYTES).text : '';
    },
    write(text) {
      try {
        return replace(path, text);
      } catch (error) {
        throw new Error(`cannot save ${path}: ${messageOf(error)}`, { cause: error });
      }
    },
  };
}

/** Replaces the file atomically, so a power cut leaves the old text or the new. The backup is written first. */
function replace(path: string, text: string): string | undefined {
  if (!fs.existsSync(path)) {
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, text, { flag: 'wx', flush: true });
    return undefined;
  }
  const target = fs.realpathSync(path);
  const like = fs.statSync(target);
  let number = 1;
  while (fs.existsSync(`${target}.${number}.bak`)) number++;
  const [backup, draft] = [`${target}.${number}.bak`, `${target}.new`];
  create(backup, fs.readFileSync(target), like);
  fs.rmSync(draft, { force: true });
  create(draft, text, like);
  fs.renameSync(draft, target);
  return basename(backup);
}

/** Keeps the file's owner: in a container this runs as root, and the user must still be able to edit the file. */
function create(path: string, content: string | Buffer, { mode, uid, gid }: fs.Stats): void {
  fs.writeFileSync(path, content, { flag: 'wx', mode, flush: true });
  fs.chmodSync(path, mode);
  try {
    fs.chownSync(path, uid, gid);
  } catch (error) {
    if (!hasCode(error, 'EPERM')) throw error;
  }
}
