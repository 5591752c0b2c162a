import { readFileSync } from 'node:fs';
import { mkdir, open, rename, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { Refusal, validate } from '@swervebus/messages';
import type * as z from 'zod';
import { messageOf, type Logger } from '../log.ts';

/** What an actor keeps across restarts: one JSON document, which should hold a `version`. */
export interface Store {
  /** Undefined if nothing was saved. Throws if what was saved cannot be read. */
  load<Schema extends z.ZodType>(schema: Schema): z.output<Schema> | undefined;
  /** Returns at once: a slow or full disk never holds up the caller. */
  save(state: object): void;
  /** Resolves when everything saved so far is on the disk, or has failed to get there. */
  flush(): Promise<void>;
}

export function memoryStore(initial?: object): Store {
  let saved = initial;
  return {
    load: (schema) => (saved === undefined ? undefined : validate(schema, saved)),
    save: (state) => void (saved = state),
    flush: () => Promise.resolve(),
  };
}

const RETRY_MS = 500;

/** A save that fails is tried again until it works, or a newer one replaces it. */
export class FileStore implements Store {
  readonly #file: string;
  readonly #log: Logger;
  #unwritten?: string;
  #writing?: Promise<void>;
  #failing = false;
  #retry?: NodeJS.Timeout;

  constructor(file: string, log: Logger) {
    this.#file = file;
    this.#log = log;
  }

  load<Schema extends z.ZodType>(schema: Schema): z.output<Schema> | undefined {
    try {
      return validate(schema, JSON.parse(readFileSync(this.#file, 'utf8')));
    } catch (error) {
      if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
      const field = error instanceof Refusal && error.field ? `${error.field}: ` : '';
      throw new Error(`cannot read ${this.#file}: ${field}${messageOf(error)}`, { cause: error });
    }
  }

  save(state: object): void {
    this.#queue(`${JSON.stringify(state)}\n`);
  }

  async flush(): Promise<void> {
    await this.#writing;
  }

  #queue(text: string): void {
    this.#unwritten = text;
    clearTimeout(this.#retry);
    this.#writing ??= this.#writeNewest();
  }

  async #writeNewest(): Promise<void> {
    for (let text = this.#unwritten; text !== undefined; text = this.#unwritten) {
      this.#unwritten = undefined;
      try {
        await writeAtomically(this.#file, text);
        this.#failing = false;
      } catch (error) {
        if (!this.#failing) this.#log.error(`cannot save ${this.#file}: ${messageOf(error)}`);
        this.#failing = true;
        await overwriteIfFull(this.#file, text, error);
        if (this.#unwritten === undefined)
          this.#retry = setTimeout(() => this.#queue(text), RETRY_MS).unref();
      }
    }
    this.#writing = undefined;
  }
}

/** After a power cut the file holds either the old text or the new, and the new once this has resolved. */
async function writeAtomically(file: string, text: string): Promise<void> {
  const folder = dirname(resolve(file));
  const firstMade = await mkdir(folder, { recursive: true });
  const draft = `${file}.new`;
  const handle = await open(draft, 'w');
  try {
    await handle.writeFile(text);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(draft, file);
  await syncFolder(folder);
  if (firstMade === undefined) return;
  for (let made = folder; made.length >= firstMade.length; made = dirname(made))
    await syncFolder(dirname(made));
}

/** A new or renamed file survives a power cut only once the folder that names it is on the disk too. */
export async function syncFolder(folder: string): Promise<void> {
  // Windows cannot open a folder, and some file systems cannot sync one.
  const unsupported = (error: unknown): undefined => {
    if (hasCode(error, 'EISDIR', 'EPERM', 'EINVAL', 'ENOTSUP')) return undefined;
    throw error;
  };
  const handle = await open(folder, 'r').catch(unsupported);
  try {
    await handle?.sync().catch(unsupported);
  } finally {
    await handle?.close();
  }
}

/**
 * On a full disk there is no room for a temporary file, but the old file can be overwritten in place. Saving the e-stop
 * depends on this.
 */
async function overwriteIfFull(file: string, text: string, error: unknown): Promise<void> {
  if (!hasCode(error, 'ENOSPC', 'EDQUOT')) return;
  try {
    const { size } = await stat(file);
    // Pad with spaces to cover a longer old text, so that one write is enough.
    await writeFile(file, text.padEnd(size), { flag: 'r+', flush: true });
  } catch {
    // The first failure has been logged, and another attempt follows.
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}
