import { readFileSync } from 'node:fs';
import { McapStreamReader, type TypedMcapRecord } from '@mcap/core';

// The tools' Node has this; the types are those of the oldest Node that the product runs on.
const zlib = process.getBuiltinModule('node:zlib') as unknown as {
  zstdDecompressSync(data: Uint8Array): Buffer;
};

/** The whole records of an MCAP file, which may be cut off. */
export function recordsIn(path: string): TypedMcapRecord[] {
  const reader = new McapStreamReader({
    decompressHandlers: { zstd: (data) => zlib.zstdDecompressSync(data) },
  });
  reader.append(readFileSync(path));
  const records = [];
  for (let record = reader.nextRecord(); record; record = reader.nextRecord()) records.push(record);
  return records;
}
