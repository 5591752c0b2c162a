import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { hasCode, syncFolder } from '@swervebus/bus';
import { validate, VescBackup } from '@swervebus/messages';

/** Where the settings go before they are changed. */
export interface Backups {
  readonly folder: string;
  /** Resolves once the backup would survive a power cut. Never overwrites another backup. */
  save(name: string, backup: VescBackup): Promise<void>;
  /** Sorted. */
  names(): Promise<string[]>;
  /** `name` is one of `names()`. */
  load(name: string): Promise<VescBackup>;
}

export function fileBackups(folder: string): Backups {
  return {
    folder,
    async save(name, backup) {
      await mkdir(folder, { recursive: true });
      await writeFile(join(folder, name), `${JSON.stringify(backup, null, 2)}\n`, {
        flag: 'wx',
        flush: true,
      });
      await syncFolder(folder);
      await syncFolder(dirname(folder));
    },
    async names() {
      const names = await readdir(folder).catch((error: unknown) => {
        if (hasCode(error, 'ENOENT')) return [];
        throw error;
      });
      return names.filter((name) => name.endsWith('.json')).toSorted();
    },
    load: async (name) => validate(VescBackup, JSON.parse(await readFile(join(folder, name), 'utf8'))),
  };
}

/** For a driver that runs with no disk, as in a replay. */
export function memoryBackups(): Backups {
  const saved = new Map<string, VescBackup>();
  return {
    folder: 'memory',
    save: (name, backup) => Promise.resolve(void saved.set(name, backup)),
    names: () => Promise.resolve([...saved.keys()].toSorted()),
    load: (name) => Promise.resolve(validate(VescBackup, saved.get(name))),
  };
}
