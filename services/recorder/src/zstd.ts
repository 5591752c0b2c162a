// Zstandard, which every MCAP reader takes. Node has it from 22.15, and runs it off the main thread.
import { promisify } from 'node:util';
import zlib from 'node:zlib';

/** On the bus's JSON, levels up to 12 gain 2% and take up to 13 times as long. */
const LEVEL = 1;
/** `ZSTD_c_compressionLevel` in zstd.h. */
const LEVEL_PARAMETER = 100;
/** It reads its .wasm file from its own folder, so it stays out of the bundle. */
const WASM_PACKAGE = '@bokuweb/zstd-wasm';

export interface Zstd {
  compress(data: Uint8Array): Promise<Uint8Array>;
  decompress(data: Uint8Array, size: number): Uint8Array;
}

/** What newer versions add to `node:zlib`. */
interface NodeZstd {
  zstdCompress: (
    data: Uint8Array,
    options: object,
    done: (error: Error | null, result: Buffer) => void,
  ) => void;
  zstdDecompressSync: (data: Uint8Array, options: object) => Buffer;
}

interface WasmZstd {
  init(): Promise<void>;
  compress(data: Uint8Array, level: number): Uint8Array;
  decompress(data: Uint8Array, options: { defaultHeapSize: number }): Uint8Array;
}

let loading: Promise<Zstd> | undefined;

export function loadZstd(): Promise<Zstd> {
  return (loading ??= hasZstd(zlib) ? Promise.resolve(fromNode(zlib)) : fromWasm());
}

function hasZstd(module: object): module is NodeZstd {
  return 'zstdCompress' in module;
}

function fromNode({ zstdCompress, zstdDecompressSync }: NodeZstd): Zstd {
  const compress = promisify(zstdCompress);
  return {
    compress: (data) => compress(data, { pledgedSrcSize: data.length, params: { [LEVEL_PARAMETER]: LEVEL } }),
    decompress: (data, size) => zstdDecompressSync(data, { maxOutputLength: size }),
  };
}

async function fromWasm(): Promise<Zstd> {
  const wasm: WasmZstd = await import(WASM_PACKAGE);
  await wasm.init();
  return {
    compress: async (data) => wasm.compress(data, LEVEL),
    decompress: (data, size) => wasm.decompress(data, { defaultHeapSize: size }),
  };
}
