import { mkdir, readdir, rm, stat, statfs } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { syncFolder } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import { allTopics, matcherOf } from '@swervebus/messages';
import type { Sink } from './capture.ts';
import { RecordingFile } from './file.ts';
import type { Entry } from './format.ts';

const MB = 1_000_000;
/** A viewer unpacks a whole file into memory, where it takes about seven times as much. */
const MAX_FILE_BYTES = 10 * MB;
/** With less disk space than this, recording pauses and deletes nothing. */
const MIN_ROOM_BYTES = MB;
/** For what a file holds besides messages: the config, schemas and channels. */
const HEADER_BYTES = 64 * 1024;
const RECORD_OVERHEAD_BYTES = 31;
const MIN_FILES = 4;
const MAX_STATES = 256;
/** Files are ordered by number, not by time: a rover's clock is often wrong until it finds a network. */
const FILE_NAME = /^blackbox-(\d{6,})-[\dTZ-]+\.mcap$/;

const stateMatchers = allTopics.filter(({ retain }) => retain).map(({ pattern }) => matcherOf(pattern));
const isState = (name: string): boolean => stateMatchers.some((match) => match(name));

interface StoredFile {
  readonly name: string;
  readonly number: number;
  readonly bytes: number;
}

/** A folder of recordings with a bounded size. It deletes only files that it named itself. */
export class BlackBox implements Sink {
  readonly #dir: string;
  readonly #config: Config;
  /** The newest message of each retained topic. Each file begins with them, so that it can be read alone. */
  readonly #states = new Map<string, Entry>();
  /** The files before the open one, oldest first. */
  #older: StoredFile[] = [];
  #file?: RecordingFile;

  constructor(dir: string, config: Config) {
    this.#dir = resolve(dir);
    this.#config = config;
  }

  async append(entries: readonly Entry[]): Promise<void> {
    const [first] = entries;
    if (!first) return;
    try {
      // The batch's size before compression, which is close to an upper bound on its size on disk.
      const incoming = entries.reduce(
        (bytes, { payload }) => bytes + payload.length + RECORD_OVERHEAD_BYTES,
        HEADER_BYTES,
      );
      if (!this.#file) await this.#list();
      const room = await this.#room();
      if (this.#file && this.#file.bytes + incoming > Math.min(MAX_FILE_BYTES, room / MIN_FILES)) {
        await this.close();
        await this.#list();
      }
      const number = (this.#older.at(-1)?.number ?? 0) + 1;
      await this.#shrinkTo(room - Math.min(incoming, room / 2));
      this.#file ??= await this.#create(number, first.at);
      await this.#file.append(entries);
    } catch (error) {
      await this.#file?.abandon();
      this.#file = undefined;
      throw error;
    } finally {
      for (const entry of entries) this.#remember(entry);
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
    this.#file = undefined;
  }

  #remember(entry: Entry): void {
    const known = this.#states.has(entry.name);
    if (!known && !isState(entry.name)) return;
    if (entry.payload.length === 0) this.#states.delete(entry.name);
    else if (known || this.#states.size < MAX_STATES)
      this.#states.set(entry.name, { ...entry, payload: Buffer.from(entry.payload) });
  }

  get #usedBytes(): number {
    return this.#older.reduce((sum, { bytes }) => sum + bytes, this.#file?.bytes ?? 0);
  }

  async #list(): Promise<void> {
    const firstMade = await mkdir(this.#dir, { recursive: true });
    // Each folder that is new has to be synced into its parent, or a power cut can lose it with all its files.
    for (let dir = this.#dir; firstMade && dir.length >= firstMade.length; dir = dirname(dir))
      await syncFolder(dirname(dir));
    const files: StoredFile[] = [];
    for (const name of await readdir(this.#dir)) {
      const number = FILE_NAME.exec(name)?.[1];
      // Someone may have moved the file away meanwhile.
      const found = number && (await stat(join(this.#dir, name)).catch(() => undefined));
      if (found) files.push({ name, number: Number(number), bytes: found.size });
    }
    this.#older = files.toSorted((a, b) => a.number - b.number);
  }

  /** How many bytes the recordings may take. Leaves space free, as the e-stop latch and the pose use the same disk. */
  async #room(): Promise<number> {
    const { max_mb, min_free_mb } = this.#config.recorder;
    const { bavail, bsize } = await statfs(this.#dir);
    const onDisk = this.#usedBytes + bavail * bsize - min_free_mb * MB;
    if (onDisk < MIN_ROOM_BYTES)
      throw new Error(
        `the disk of ${this.#dir} would not keep ${min_free_mb} MB free, even with no recordings`,
      );
    return Math.min(max_mb * MB, onDisk);
  }

  async #shrinkTo(bytes: number): Promise<void> {
    for (let oldest; this.#usedBytes > bytes && (oldest = this.#older.shift());)
      await rm(join(this.#dir, oldest.name), { force: true });
  }

  async #create(number: number, at: number): Promise<RecordingFile> {
    const name = `blackbox-${String(number).padStart(6, '0')}-${fileTime(at)}.mcap`;
    const file = await RecordingFile.create(join(this.#dir, name), this.#config);
    this.#file = file;
    await file.append([...this.#states.values()].map((entry) => ({ ...entry, retained: true, at })));
    return file;
  }
}

/** A time that can stand in a file name: `2026-01-31T09-30-00Z`. */
export function fileTime(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19).replaceAll(':', '-')}Z`;
}
