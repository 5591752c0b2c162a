import { formatData, formatId, type Frame } from './frame.ts';

const BITRATES = [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];
/** `T`, the id, the length and eight bytes, then a time stamp that some adapters add. */
const LONGEST_LINE = 1 + 8 + 1 + 16 + 4;
const DATA_AT = 10;
const MAX_ID = 0x1fffffff;
// An adapter's error reply is a bell with no line end.
const [BELL, LF, CR, EXTENDED] = [0x07, 0x0a, 0x0d, 0x54];
/** By character code; NaN for what is no hex digit. */
const DIGITS = Array.from({ length: 128 }, (_, code) => parseInt(String.fromCharCode(code), 16));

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

  // It reads the characters in place, since eight VESCs send over 2,000 frames a second.
  read(chunk: string): Frame[] {
    const text = this.#partial + chunk;
    const frames: Frame[] = [];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code !== CR && code !== LF && code !== BELL) continue;
      const frame = parseLine(text, start, at);
      if (frame) frames.push(frame);
      start = at + 1;
    }
    // One character past the limit keeps an endless line invalid without keeping all of it.
    this.#partial = text.slice(start, start + LONGEST_LINE + 1);
    return frames;
  }
}

function parseLine(text: string, start: number, end: number): Frame | undefined {
  if (text.charCodeAt(start) !== EXTENDED || end - start < DATA_AT) return undefined;
  const id = hexAt(text, start + 1, 8);
  const length = hexAt(text, start + 9, 1);
  const stampDigits = end - start - DATA_AT - 2 * length;
  if (!(id <= MAX_ID && length <= 8) || (stampDigits !== 0 && stampDigits !== 4)) return undefined;
  const data = new Uint8Array(length);
  for (let index = 0; index < length; index++) {
    const byte = hexAt(text, start + DATA_AT + 2 * index, 2);
    if (Number.isNaN(byte)) return undefined;
    data[index] = byte;
  }
  return Number.isNaN(hexAt(text, end - stampDigits, stampDigits)) ? undefined : { id, data };
}

function hexAt(text: string, start: number, digits: number): number {
  let value = 0;
  for (let at = start; at < start + digits; at++) value = value * 16 + (DIGITS[text.charCodeAt(at)] ?? NaN);
  return value;
}
