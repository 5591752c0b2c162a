import { mkdir, readdir, rm, stat, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import type { Config } from '@swervebus/config';
import { allTopics, matcherOf } from '@swervebus/messages';
import type { Sink } from './capture.ts';
import { RecordingFile } from './file.ts';
import type { Entry } from './format.ts';

const MB = 1_000_000;
const MAX_FILE_BYTES = 50 * MB;
const RECORD_OVERHEAD_BYTES = 31;
const MIN_FILES = 4;
const MAX_STATES = 256;
/** Files go by their number: a rover's clock is often wrong until it finds a network. */
const FILE_NAME = /^blackbox-(\d{6,})-[\dTZ-]+\.mcap$/;

const stateMatchers = allTopics.filter(({ retain }) => retain).map(({ pattern }) => matcherOf(pattern));
const isState = (name: string): boolean => stateMatchers.some((match) => match(name));

/** A folder of recordings with a bounded size. It deletes only files that it named itself. */
export class BlackBox implements Sink {
  readonly #dir: string;
  readonly #config: Config;
  readonly #fileBytes: number;
  /** The newest message of each retained topic. Each file begins with them, so that it can be read alone. */
  readonly #states = new Map<string, Entry>();
  #file?: RecordingFile;

  constructor(dir: string, config: Config) {
    this.#dir = dir;
    this.#config = config;
    this.#fileBytes = Math.min(MAX_FILE_BYTES, (config.recorder.max_mb * MB) / MIN_FILES);
  }

  async append(entries: readonly Entry[]): Promise<void> {
    const [first] = entries;
    if (!first) return;
    try {
      const incoming = entries.reduce(
        (bytes, { payload }) => bytes + payload.length + RECORD_OVERHEAD_BYTES,
        0,
      );
      if (this.#file && this.#file.bytes + incoming > this.#fileBytes) await this.close();
      await this.#checkSpace();
      this.#file ??= await this.#nextFile(first.at);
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

  /** The e-stop's latch and the pose are saved on the same disk, so the last of it is left to them. */
  async #checkSpace(): Promise<void> {
    if (!this.#file) await mkdir(this.#dir, { recursive: true });
    const { bavail, bsize } = await statfs(this.#dir);
    const { min_free_mb } = this.#config.recorder;
    if (bavail * bsize < min_free_mb * MB)
      throw new Error(`the disk of ${this.#dir} has less than ${min_free_mb} MB free`);
  }

  async #nextFile(at: number): Promise<RecordingFile> {
    const numberOf = (name: string): number => Number(FILE_NAME.exec(name)?.[1] ?? 0);
    const names = (await readdir(this.#dir)).filter((name) => FILE_NAME.test(name));
    const newestFirst = names.toSorted((a, b) => numberOf(b) - numberOf(a));

    let room = this.#config.recorder.max_mb * MB - this.#fileBytes;
    for (const name of newestFirst) {
      room -= (await stat(join(this.#dir, name))).size;
      if (room < 0) await rm(join(this.#dir, name));
    }

    const number = String(numberOf(newestFirst[0] ?? '') + 1).padStart(6, '0');
    const file = await RecordingFile.create(
      join(this.#dir, `blackbox-${number}-${fileTime(at)}.mcap`),
      this.#config,
    );
    this.#file = file;
    await file.append([...this.#states.values()].map((entry) => ({ ...entry, retained: true, at })));
    return file;
  }
}

/** A time that can stand in a file name: `2026-01-31T09-30-00Z`. */
export function fileTime(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19).replaceAll(':', '-')}Z`;
}
