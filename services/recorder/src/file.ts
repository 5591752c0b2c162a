import { setTimeout as sleep } from 'node:timers/promises';
import { open, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { McapRecordBuilder } from '@mcap/core';
import { createLogger, messageOf, syncFolder } from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import { allTopics, defineTopic, findTopic, type Topic } from '@swervebus/messages';
import * as z from 'zod';
import { FORMAT_VERSION, METADATA_NAME, Unparsed, UNPARSED_TOPIC, type Entry } from './format.ts';
import { plainSchemaOf } from './schema.ts';
import { loadZstd, type Zstd } from './zstd.ts';

const LONG_CHUNK_BYTES = 2 * 1024 * 1024;
const MAX_PARSED_BYTES = 64 * 1024;
/** MCAP numbers its channels in 16 bits. Messages on any further topics are kept as unparsed ones. */
const MAX_CHANNELS = 4096;
/** More than a usual batch. A backlog is cut into chunks of this size, and other work runs between them. */
const CHUNK_BYTES = 256 * 1024;

const describe = (pattern: string, schema: z.ZodType): Topic =>
  defineTopic({ pattern, schema, kind: 'event', writers: [], description: '' });
const UNKNOWN = describe('unknown', z.object({}));
const UNPARSED = describe(UNPARSED_TOPIC, Unparsed);

const schemaBytes = new Map<string, Buffer>();

/** Does the slow set-up for the first file in advance, so that it delays nothing while the rover drives. */
export async function prepareToRecord(): Promise<void> {
  // A failure is reported when a file is made.
  const zstd = await loadZstd().catch(() => undefined);
  await zstd?.compress(Buffer.concat(allTopics.map(schemaBytesOf)));
}

/**
 * One MCAP file, built record by record. McapWriter is not used because it cannot be told to end a chunk, and a power
 * cut loses any unfinished chunk. Await each method before calling the next.
 */
export class RecordingFile {
  bytes: number = 0;
  readonly #handle: FileHandle;
  readonly #namespace: string;
  readonly #zstd: Zstd | undefined;
  /** What goes into the file next. */
  readonly #records = new McapRecordBuilder();
  /** What goes into the next chunk. */
  readonly #messages = new McapRecordBuilder();
  readonly #channels = new Map<string, number>();
  readonly #schemas = new Map<string, number>();

  /** Fails rather than overwrite a file. */
  static async create(path: string, config: Config): Promise<RecordingFile> {
    const zstd = await loadZstd().catch((error: unknown) => {
      createLogger('recorder').warn(`recording without compression: cannot load zstd: ${messageOf(error)}`);
      return undefined;
    });
    const file = new RecordingFile(await open(path, 'wx'), config, zstd);
    // Sync the folder too. Otherwise a power cut can lose the whole new file, even if the file itself was synced.
    await syncFolder(dirname(path)).catch(async (error: unknown) => {
      await file.abandon();
      throw error;
    });
    return file;
  }

  private constructor(handle: FileHandle, config: Config, zstd: Zstd | undefined) {
    this.#handle = handle;
    this.#zstd = zstd;
    this.#namespace = config.namespace;
    const metadata = { version: FORMAT_VERSION, namespace: config.namespace, config: JSON.stringify(config) };
    this.#records.writeMagic();
    this.#records.writeHeader({ profile: '', library: 'swervebus' });
    this.#records.writeMetadata({ name: METADATA_NAME, metadata: new Map(Object.entries(metadata)) });
  }

  /** Resolves once the entries are on the disk. */
  async append(entries: readonly Entry[]): Promise<void> {
    let first = Infinity;
    let last = -Infinity;
    for (const [index, entry] of entries.entries()) {
      this.#addMessage(this.#fits(entry) ? entry : wrap(entry));
      first = Math.min(first, entry.at);
      last = Math.max(last, entry.at);
      if (this.#messages.length < CHUNK_BYTES && index < entries.length - 1) continue;
      await this.#addChunk(first, last);
      await this.#write();
      [first, last] = [Infinity, -Infinity];
    }
    await this.#flush();
  }

  async close(): Promise<void> {
    // In MCAP, zero stands for no checksum and no summary.
    this.#records.writeDataEnd({ dataSectionCrc: 0 });
    this.#records.writeFooter({ summaryStart: 0n, summaryOffsetStart: 0n, summaryCrc: 0 });
    this.#records.writeMagic();
    await this.#flush().finally(() => this.#handle.close());
  }

  /** After a failed write: anything added now would follow a broken record. */
  async abandon(): Promise<void> {
    await this.#handle.close().catch(() => {});
  }

  async #write(): Promise<void> {
    if (this.#records.length === 0) return;
    this.bytes += this.#records.length;
    await this.#handle.writeFile(this.#records.buffer).finally(() => this.#records.reset());
  }

  async #flush(): Promise<void> {
    await this.#write();
    await this.#handle.datasync();
  }

  #addMessage(entry: Entry): void {
    const channelId = this.#channels.get(channelKey(entry)) ?? this.#addChannel(entry);
    const time = nanoseconds(entry.at);
    this.#messages.writeMessage({
      channelId,
      sequence: 0,
      logTime: time,
      publishTime: time,
      data: entry.payload,
    });
  }

  async #addChunk(firstMs: number, lastMs: number): Promise<void> {
    // Each pass over megabytes takes milliseconds, and in `swervebus up` the control loop must get its turns.
    const isLong = this.#messages.length > LONG_CHUNK_BYTES;
    if (isLong) await sleep(1);
    const messages = this.#messages.buffer;
    this.#messages.reset();
    if (isLong) await sleep(1);
    this.#records.writeChunk({
      messageStartTime: nanoseconds(firstMs),
      messageEndTime: nanoseconds(lastMs),
      uncompressedSize: BigInt(messages.length),
      uncompressedCrc: crc32(messages),
      compression: this.#zstd ? 'zstd' : '',
      records: (await this.#zstd?.compress(messages)) ?? messages,
    });
  }

  #fits(entry: Entry): boolean {
    const hasChannel = this.#channels.size < MAX_CHANNELS || this.#channels.has(channelKey(entry));
    return hasChannel && entry.name !== UNPARSED_TOPIC && isJsonObject(entry.payload);
  }

  #addChannel(entry: Entry): number {
    const topic = entry.name === UNPARSED_TOPIC ? UNPARSED : (findTopic(entry.name) ?? UNKNOWN);
    const id = this.#channels.size;
    this.#records.writeChannel({
      id,
      schemaId: this.#schemas.get(topic.pattern) ?? this.#addSchema(topic),
      topic: `${this.#namespace}/${entry.name}`,
      messageEncoding: 'json',
      metadata: new Map(entry.retained ? [['retained', 'true']] : []),
    });
    this.#channels.set(channelKey(entry), id);
    return id;
  }

  #addSchema(topic: Topic): number {
    const id = this.#schemas.size + 1;
    this.#records.writeSchema({
      id,
      // Viewers choose their panels by this name.
      name: topic.rosType ?? `swervebus/${topic.pattern.replace(/[{}.]/g, '')}`,
      encoding: 'jsonschema',
      data: schemaBytesOf(topic),
    });
    this.#schemas.set(topic.pattern, id);
    return id;
  }
}

function schemaBytesOf(topic: Topic): Buffer {
  const bytes = schemaBytes.get(topic.pattern) ?? Buffer.from(JSON.stringify(plainSchemaOf(topic)));
  schemaBytes.set(topic.pattern, bytes);
  return bytes;
}

function nanoseconds(ms: number): bigint {
  return BigInt(Math.round(ms * 1000)) * 1000n;
}

function channelKey({ name, retained }: Entry): string {
  return retained ? `#${name}` : name;
}

/** For a long payload, checks only the two ends. In `swervebus up`, parsing it would hold up the control loop. */
function isJsonObject(payload: Uint8Array): boolean {
  if (payload.length > MAX_PARSED_BYTES) {
    const [head, tail] = [payload.subarray(0, 64), payload.subarray(-64)].map((end) =>
      Buffer.from(end).toString().trim(),
    );
    return Boolean(head?.startsWith('{') && tail?.endsWith('}'));
  }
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
