import { formatData, formatId, type Frame } from './frame.ts';

const BITRATES = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
/** `T`, the id, the length and eight bytes, then a time stamp that some adapters add. */
const LONGEST_LINE = 1 + 8 + 1 + 16 + 4;
const EXTENDED_FRAME = /^T([01][\dA-Fa-f]{7})([0-8])([\dA-Fa-f]*)$/;

/** Lawicel text for a frame: `T00000346400000BB8\r`. */
export function encodeSlcan({ id, data }: Frame): string {
  return `T${formatId(id)}${data.length}${formatData(data)}\r`;
}

/** Closes the adapter's channel, sets its bit rate and opens it. */
export function slcanSetUp(bitrate: number): string {
  const code = BITRATES.indexOf(bitrate);
  if (code < 0) throw new Error(`slcan has no bit rate of ${bitrate}`);
  return `C\rS${code}\rO\r`;
}

/** Cuts a stream of Lawicel text into extended frames, passing over replies, other frames and noise. */
export class SlcanReader {
  #partial = '';

  read(chunk: string): Frame[] {
    // An adapter's error reply is a bell with no line end.
    const lines = (this.#partial + chunk).replaceAll('\u0007', '\r').split(/[\r\n]/);
    // One character past the limit keeps an endless line invalid without keeping all of it.
    this.#partial = (lines.pop() ?? '').slice(0, LONGEST_LINE + 1);
    return lines.flatMap((line) => parseLine(line) ?? []);
  }
}

function parseLine(line: string): Frame | undefined {
  const [, id, length, hex] = EXTENDED_FRAME.exec(line) ?? [];
  if (id === undefined || hex === undefined) return undefined;
  const digits = Number(length) * 2;
  if (hex.length !== digits && hex.length !== digits + 4) return undefined;
  return { id: parseInt(id, 16), data: Buffer.from(hex.slice(0, digits), 'hex') };
}
