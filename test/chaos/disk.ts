import { readFileSync } from 'node:fs';
import { rm, statfs, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Process, tempDir } from '../harness/index.ts';

const BYTES = 24 * 2 ** 20;
const TMPFS_MAGIC = 0x01021994;

/** A small tmpfs. It is mounted in a namespace of its own, and reached through the process that holds that. */
export class SmallDisk {
  readonly dir: string;
  readonly #holder: Process;

  static async mount(): Promise<SmallDisk> {
    const point = tempDir();
    const script = `mount -t tmpfs -o size=${BYTES} tmpfs "$0" && echo mounted && exec cat`;
    const asRoot = process.getuid?.() === 0 ? [] : ['--user', '--map-root-user'];
    const holder = new Process('unshare', [...asRoot, '--mount', 'sh', '-c', script, point]);
    await Promise.race([holder.exited, new Promise((resolve) => holder.child.stdout!.once('data', resolve))]);
    if (!holder.stdout) throw new Error(`cannot mount a tmpfs in a new namespace: ${holder.stderr}`);
    return new SmallDisk(holder, `/proc/${holder.child.pid}/root${point}`);
  }

  private constructor(holder: Process, dir: string) {
    this.#holder = holder;
    this.dir = dir;
  }

  async fill(): Promise<void> {
    if ((await statfs(this.dir)).type !== TMPFS_MAGIC) throw new Error(`${this.dir} is not the tmpfs`);
    await writeFile(join(this.dir, 'ballast'), Buffer.alloc(BYTES)).catch((error) => {
      if (error.code !== 'ENOSPC') throw error;
    });
  }

  read(file: string): string {
    return readFileSync(join(this.dir, file), 'utf8');
  }

  free(): Promise<void> {
    return rm(join(this.dir, 'ballast'));
  }

  async unmount(): Promise<void> {
    await this.#holder.stop();
  }
}
