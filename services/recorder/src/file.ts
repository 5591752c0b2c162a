import { open, type FileHandle } from 'node:fs/promises';
import { McapRecordBuilder } from '@mcap/core';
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
 * One MCAP file. It has no chunks, since a chunk that a power cut interrupts is lost whole; and it is built
 * record by record, since McapWriter keeps unchunked messages in memory until the end.
 * Its methods must be awaited one at a time.
 */
export class RecordingFile {
  bytes: number = 0;
  readonly #handle: FileHandle;
  readonly #namespace: string;
  readonly #records = new McapRecordBuilder();
  readonly #channels = new Map<string, number>();
  readonly #schemas = new Map<string, number>();

  /** Fails rather than overwrite a file. */
  static async create(path: string, config: Config): Promise<RecordingFile> {
    return new RecordingFile(await open(path, 'wx'), config);
  }

  private constructor(handle: FileHandle, config: Config) {
    this.#handle = handle;
    this.#namespace = config.namespace;
    const metadata = { version: FORMAT_VERSION, namespace: config.namespace, config: JSON.stringify(config) };
    this.#records.writeMagic();
    this.#records.writeHeader({ profile: '', library: 'swervebus' });
    this.#records.writeMetadata({ name: METADATA_NAME, metadata: new Map(Object.entries(metadata)) });
  }

  /** Resolves once the entries are on the disk. */
  async append(entries: readonly Entry[]): Promise<void> {
    for (const original of entries) {
      const entry = this.#fits(original) ? original : wrap(original);
      const channelId = this.#channels.get(channelKey(entry)) ?? this.#addChannel(entry);
      const time = BigInt(Math.round(entry.at * 1000)) * 1000n;
      this.#records.writeMessage({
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

  async #flush(): Promise<void> {
    this.bytes += this.#records.length;
    await this.#handle.writeFile(this.#records.buffer).finally(() => this.#records.reset());
    await this.#handle.datasync();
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
      data: Buffer.from(JSON.stringify(plainSchemaOf(topic))),
    });
    this.#schemas.set(topic.pattern, id);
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
