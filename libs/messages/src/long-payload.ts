// JSON.parse and validation cannot be interrupted, and for a long payload they take longer than a control loop can
// wait. So a long payload is first cut up, a step at a time, into parts that are each quick to read.
import * as z from 'zod';
import { formatPath, quote, Refusal, validate } from './refusal.ts';
import type { Topic } from './topic.ts';

/** A payload up to this size is read at once. It is also the most that one part may hold, apart from strings. */
export const PART_BYTES: number = 16 * 1024;
const SCAN_BYTES_PER_STEP = 256 * 1024;
/** Strings parse quickly, so they get a larger limit, but they still need one. */
const MAX_REST_BYTES = 2 * 1024 * 1024 + PART_BYTES;

const [QUOTE, BACKSLASH, COMMA, COLON, SPACE] = [0x22, 0x5c, 0x2c, 0x3a, 0x20];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

const utf8 = new TextDecoder();

/** Whether a payload needs `splitPayload`. An oversized payload, or one that is no JSON object, is quick to handle. */
export function isLong({ gradual, maxBytes, bareText }: Topic, payload: Uint8Array): boolean {
  if (!gradual || payload.length <= PART_BYTES || payload.length > maxBytes) return false;
  const start = utf8.decode(payload.subarray(0, PART_BYTES)).trimStart();
  return !bareText || start === '' || start.startsWith('{');
}

/** A list of a payload whose items have not been read yet. */
export class LongList {
  readonly length: number;
  readonly #path: readonly string[];
  readonly #payload: Uint8Array;
  /** Where the brackets are, and between them the commas that divide the items into batches. */
  readonly #cuts: readonly number[];

  constructor(path: readonly string[], payload: Uint8Array, cuts: readonly number[], length: number) {
    this.#path = path;
    this.#payload = payload;
    this.#cuts = cuts;
    this.length = length;
  }

  /** Reads each item as it is asked for. Throws a Refusal at the first that is not valid. */
  *items<Schema extends z.ZodType>(schema: Schema): Generator<z.output<Schema>> {
    let index = 0;
    for (let batch = 1; batch < this.#cuts.length; batch++) {
      for (const item of this.#parse(batch, index)) {
        try {
          yield validate(schema, item);
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          throw new Refusal(
            error.message,
            formatPath([...this.#path, index, ...(error.field ? [error.field] : [])]),
          );
        }
        index++;
      }
    }
  }

  #parse(batch: number, firstIndex: number): unknown[] {
    const text = utf8.decode(this.#payload.subarray((this.#cuts[batch - 1] ?? 0) + 1, this.#cuts[batch]));
    try {
      return z
        .array(z.unknown())
        .min(1)
        .parse(JSON.parse(`[${text}]`));
    } catch {
      throw new Refusal(`not JSON: ${quote(text)}`, formatPath([...this.#path, firstIndex]));
    }
  }
}

export interface Parts {
  /** The payload with only the first item of its long list. */
  readonly rest: Uint8Array;
  readonly longList: LongList | undefined;
}

/** Sets aside the list at `path`, if there is one. Throws a Refusal if a part would be slow to read. */
export function* splitPayload(
  payload: Uint8Array,
  path: readonly string[] | undefined,
): Generator<void, Parts> {
  const scanner = new Scanner(payload, path);
  for (let from = 0; from < payload.length; from += SCAN_BYTES_PER_STEP) {
    if (from > 0) yield;
    scanner.scan(from, Math.min(payload.length, from + SCAN_BYTES_PER_STEP));
  }
  return scanner.parts();
}

/** Follows JSON's nesting without reading its values. What is malformed is left for JSON.parse to find. */
class Scanner {
  readonly #payload: Uint8Array;
  readonly #path: readonly string[] | undefined;
  #place: 'before the list' | 'in the list' | 'after the list' = 'before the list';
  #depth = 0;
  /** The newest key at each depth. */
  readonly #keys: string[] = [];
  /** Where the newest string began and ended. `end` is −1 while it is open. */
  readonly #string = { start: 0, end: 0, escaped: false };
  /** Bytes outside the list that are neither in a string nor white space. */
  #restBytes = 0;
  readonly #cuts: number[] = [];
  #itemStart = 0;
  #firstItemEnd: number | undefined;
  #commas = 0;

  constructor(payload: Uint8Array, path: readonly string[] | undefined) {
    this.#payload = payload;
    this.#path = path;
  }

  scan(from: number, to: number): void {
    const [payload, string] = [this.#payload, this.#string];
    for (let at = from; at < to; at++) {
      const byte = payload[at] ?? 0;
      if (string.end < 0) {
        if (byte === QUOTE && !string.escaped) string.end = at;
        string.escaped = byte === BACKSLASH && !string.escaped;
      } else if (byte > SPACE) {
        if (byte === QUOTE) {
          string.start = at;
          string.end = -1;
        }
        if (this.#place === 'in the list') this.#inList(byte, at);
        else this.#outsideList(byte, at);
      }
    }
  }

  parts(): Parts {
    const [payload, cuts] = [this.#payload, this.#cuts];
    if (this.#place === 'in the list') throw new Refusal('not JSON: it ends inside this list', this.#field());
    const close = cuts.at(-1) ?? 0;
    const [head, tail] = [payload.subarray(0, this.#firstItemEnd ?? close), payload.subarray(close)];
    if (head.length + tail.length > MAX_REST_BYTES) throw this.#tooMuch(MAX_REST_BYTES);
    if (!this.#path || this.#commas === 0) return { rest: payload, longList: undefined };
    const rest = new Uint8Array(head.length + tail.length);
    rest.set(head);
    rest.set(tail, head.length);
    return { rest, longList: new LongList(this.#path, payload, cuts, this.#commas + 1) };
  }

  #outsideList(byte: number, at: number): void {
    if (++this.#restBytes > PART_BYTES) throw this.#tooMuch(PART_BYTES);
    if (byte === COLON) {
      const { start, end } = this.#string;
      this.#keys[this.#depth - 1] = utf8.decode(this.#payload.subarray(start + 1, Math.min(end, start + 64)));
    } else if (byte === OPEN_LIST && this.#isAtPath()) {
      if (this.#place === 'after the list') throw new Refusal('is given twice', this.#field());
      this.#place = 'in the list';
      this.#cuts.push((this.#itemStart = at));
      this.#depth++;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) this.#keys[this.#depth++] = '';
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) this.#depth--;
  }

  #inList(byte: number, at: number): void {
    const outerDepth = this.#path?.length ?? 0;
    if (byte === OPEN_LIST || byte === OPEN_OBJECT) this.#depth++;
    else if (byte === COMMA && this.#depth === outerDepth + 1) {
      this.#endItem(at);
      this.#firstItemEnd ??= at;
      this.#commas++;
      if (at - (this.#cuts.at(-1) ?? 0) > PART_BYTES / 4) this.#cuts.push(at);
    } else if ((byte === CLOSE_LIST || byte === CLOSE_OBJECT) && --this.#depth === outerDepth) {
      this.#endItem(at);
      this.#cuts.push(at);
      this.#place = 'after the list';
    }
  }

  #endItem(at: number): void {
    const size = at - this.#itemStart;
    if (size > PART_BYTES)
      throw new Refusal(
        `has ${size} bytes, and the limit is ${PART_BYTES}`,
        `${this.#field()}[${this.#commas}]`,
      );
    this.#itemStart = at;
  }

  #isAtPath(): boolean {
    const path = this.#path;
    return path?.length === this.#depth && path.every((key, depth) => this.#keys[depth] === key);
  }

  #field(): string {
    return formatPath(this.#path ?? []);
  }

  #tooMuch(limit: number): Refusal {
    const counted = limit === PART_BYTES ? ' of numbers and punctuation' : '';
    return new Refusal(`has over ${limit} bytes${counted}${this.#path ? ` outside ${this.#field()}` : ''}`);
  }
}
