import { createReadStream, statSync } from 'node:fs';
import { McapStreamReader, type TypedMcapRecord } from '@mcap/core';
import { messageOf } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { METADATA_NAME, READABLE_VERSIONS, Unparsed, UNPARSED_TOPIC, type Entry } from './format.ts';
import { loadZstd } from './zstd.ts';

/** No valid record is this long, so a greater length means that the file is damaged. */
const MAX_RECORD_BYTES = 64 * 1024 * 1024;

/** Reads a recording from its start, a little at a time, so it needs no index and no end. */
export class Recording {
  readonly path: string;
  readonly namespace: string;
  /** The recorder's config, as JSON. */
  readonly config: string;
  /** How much of the file `entries` has read, from 0 to 1. */
  progress: number = 0;
  /** Set once `entries` has ended, if the file was cut off or damaged. Everything before that was read. */
  damage?: string;

  static async open(path: string): Promise<Recording> {
    let problem = '';
    try {
      for await (const record of readRecords(path, () => {})) {
        if (record.type === 'Message') break;
        if (record.type === 'Metadata' && record.name === METADATA_NAME)
          return new Recording(path, record.metadata);
      }
    } catch (error) {
      problem = `: ${messageOf(error)}`;
    }
    throw new InputError(`cannot read ${path} as a swervebus recording${problem}`);
  }

  private constructor(path: string, metadata: ReadonlyMap<string, string>) {
    const version = metadata.get('version');
    if (!READABLE_VERSIONS.includes(version ?? ''))
      throw new Error(`it has format ${version}, which needs a newer swervebus`);
    this.path = path;
    this.namespace = metadata.get('namespace') ?? '';
    this.config = metadata.get('config') ?? '{}';
  }

  async *entries(): AsyncGenerator<Entry> {
    const channels = new Map<number, { name: string; retained: boolean }>();
    try {
      for await (const record of readRecords(this.path, (fraction) => (this.progress = fraction))) {
        if (record.type === 'Channel') {
          channels.set(record.id, {
            name: record.topic.slice(this.namespace.length + 1),
            retained: record.metadata.has('retained'),
          });
        }
        const channel = record.type === 'Message' && channels.get(record.channelId);
        if (channel)
          yield unwrap({ ...channel, payload: record.data, at: Number(record.logTime / 1000n) / 1000 });
      }
    } catch (error) {
      this.damage = messageOf(error);
    }
  }
}

async function* readRecords(
  path: string,
  onProgress: (fraction: number) => void,
): AsyncGenerator<TypedMcapRecord> {
  const { size } = statSync(path);
  const zstd = await loadZstd().catch((error: unknown) => new Error(`cannot load zstd: ${messageOf(error)}`));
  const decompress = (data: Uint8Array, bytes: bigint): Uint8Array => {
    if (zstd instanceof Error) throw zstd;
    if (bytes > MAX_RECORD_BYTES) throw new Error('a chunk in it is impossibly long');
    return zstd.decompress(data, Number(bytes));
  };
  const reader = new McapStreamReader({ decompressHandlers: { zstd: decompress } });
  const blocks: AsyncIterable<Buffer> = createReadStream(path);
  let read = 0;
  for await (const block of blocks) {
    reader.append(block);
    read += block.length;
    for (let record = reader.nextRecord(); record; record = reader.nextRecord()) {
      onProgress(Math.min(1, (read - reader.bytesRemaining()) / size));
      yield record;
    }
    if (reader.bytesRemaining() > MAX_RECORD_BYTES) throw new Error('a record in it is impossibly long');
  }
  if (!reader.done()) throw new Error('it was cut off before its end');
}

function unwrap(entry: Entry): Entry {
  if (entry.name !== UNPARSED_TOPIC) return entry;
  const { topic, base64, retained } = Unparsed.parse(JSON.parse(Buffer.from(entry.payload).toString()));
  return { name: topic, payload: Buffer.from(base64, 'base64'), retained, at: entry.at };
}
