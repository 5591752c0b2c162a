import { open, type FileHandle } from 'node:fs/promises';
import { McapWriter } from '@mcap/core';
import type { Config } from '@swervebus/config';
import { defineTopic, findTopic, type Topic } from '@swervebus/messages';
import * as z from 'zod';
import { FORMAT_VERSION, METADATA_NAME, Unparsed, UNPARSED_TOPIC, type Entry } from './format.ts';
import { plainSchemaOf } from './schema.ts';

/** MCAP numbers its channels in 16 bits. Messages on any further topics are kept as unparsed ones. */
const MAX_CHANNELS = 4096;

const describe = (pattern: string, schema: z.ZodType): Topic =>
  defineTopic({ pattern, schema, kind: 'event', writers: [], description: '' });
const UNKNOWN = describe('unknown', z.object({}));
const UNPARSED = describe(UNPARSED_TOPIC, Unparsed);

/**
 * One MCAP file. It has no chunks, since a chunk that a power cut interrupts is lost whole.
 * Its methods must be awaited one at a time.
 */
export class RecordingFile {
  readonly path: string;
  bytes: number = 0;
  readonly #handle: FileHandle;
  readonly #namespace: string;
  readonly #writer: McapWriter;
  readonly #channels = new Map<string, number>();
  readonly #schemas = new Map<string, number>();
  #unwritten: Buffer[] = [];

  /** Fails rather than overwrite a file. */
  static async create(path: string, config: Config): Promise<RecordingFile> {
    const file = new RecordingFile(path, await open(path, 'wx'), config.namespace);
    await file.#writer.start({ profile: '', library: 'swervebus' });
    const metadata = { version: FORMAT_VERSION, namespace: config.namespace, config: JSON.stringify(config) };
    await file.#writer.addMetadata({ name: METADATA_NAME, metadata: new Map(Object.entries(metadata)) });
    return file;
  }

  private constructor(path: string, handle: FileHandle, namespace: string) {
    this.path = path;
    this.#handle = handle;
    this.#namespace = namespace;
    this.#writer = new McapWriter({
      useChunks: false,
      writable: {
        position: () => BigInt(this.bytes),
        write: (bytes) => {
          // The writer uses its buffer again.
          this.#unwritten.push(Buffer.from(bytes));
          this.bytes += bytes.length;
          return Promise.resolve();
        },
      },
    });
  }

  /** Resolves once the entries are on the disk. */
  async append(entries: readonly Entry[]): Promise<void> {
    for (const original of entries) {
      const entry = this.#fits(original) ? original : wrap(original);
      const channelId = this.#channels.get(channelKey(entry)) ?? (await this.#addChannel(entry));
      const time = BigInt(Math.round(entry.at * 1000)) * 1000n;
      await this.#writer.addMessage({
        channelId,
        sequence: 0,
        logTime: time,
        publishTime: time,
        data: entry.payload,
      });
    }
    await this.#flush();
  }

  async close(): Promise<void> {
    try {
      await this.#writer.end();
      await this.#flush();
    } finally {
      await this.#handle.close();
    }
  }

  /** After a failed write: anything added now would follow a broken record. */
  async abandon(): Promise<void> {
    await this.#handle.close().catch(() => {});
  }

  async #flush(): Promise<void> {
    const bytes = Buffer.concat(this.#unwritten);
    this.#unwritten = [];
    await this.#handle.writeFile(bytes);
    await this.#handle.datasync();
  }

  #fits(entry: Entry): boolean {
    const hasChannel = this.#channels.size < MAX_CHANNELS || this.#channels.has(channelKey(entry));
    return hasChannel && entry.name !== UNPARSED_TOPIC && isJsonObject(entry.payload);
  }

  async #addChannel(entry: Entry): Promise<number> {
    const topic = entry.name === UNPARSED_TOPIC ? UNPARSED : (findTopic(entry.name) ?? UNKNOWN);
    const schemaId =
      this.#schemas.get(topic.pattern) ??
      (await this.#writer.registerSchema({
        // Viewers choose their panels by this name, and take one name to mean one layout.
        name: topic.rosType ?? `swervebus/${topic.pattern.replace(/[{}.]/g, '')}`,
        encoding: 'jsonschema',
        data: Buffer.from(JSON.stringify(plainSchemaOf(topic))),
      }));
    this.#schemas.set(topic.pattern, schemaId);
    const id = await this.#writer.registerChannel({
      schemaId,
      topic: `${this.#namespace}/${entry.name}`,
      messageEncoding: 'json',
      metadata: new Map(entry.retained ? [['retained', 'true']] : []),
    });
    this.#channels.set(channelKey(entry), id);
    return id;
  }
}

function channelKey({ name, retained }: Entry): string {
  return retained ? `#${name}` : name;
}

function isJsonObject(payload: Uint8Array): boolean {
  try {
    const value: unknown = JSON.parse(
      Buffer.from(payload.buffer, payload.byteOffset, payload.length).toString(),
    );
    return typeof value === 'object' && value !== null && !Array.isArray(value);
  } catch {
    return false;
  }
}

function wrap({ name, payload, retained, at }: Entry): Entry {
  const wrapped: z.output<typeof Unparsed> = {
    topic: name,
    base64: Buffer.from(payload).toString('base64'),
    retained,
  };
  return { name: UNPARSED_TOPIC, payload: Buffer.from(JSON.stringify(wrapped)), retained: false, at };
}
