import { formatPath, Refusal } from '@swervebus/messages';
import {
  isByteArray,
  PRIMITIVES,
  type Field,
  type JsonForm,
  type Primitive,
  type Struct,
  type Values,
} from './struct.ts';

export const CDR_HEADER_BYTES = 4;
/** A sender may pad its sample to a multiple of four. */
const MAX_PADDING = 3;

type Read = (view: DataView, at: number, little: boolean) => number | boolean | string;

const READ: Readonly<Record<Exclude<Primitive, 'string'>, Read>> = {
  bool: (view, at) => view.getUint8(at) !== 0,
  byte: (view, at) => view.getUint8(at),
  uint8: (view, at) => view.getUint8(at),
  int8: (view, at) => view.getInt8(at),
  int16: (view, at, little) => view.getInt16(at, little),
  uint16: (view, at, little) => view.getUint16(at, little),
  int32: (view, at, little) => view.getInt32(at, little),
  uint32: (view, at, little) => view.getUint32(at, little),
  int64: (view, at, little) => exactly(view.getBigInt64(at, little)),
  uint64: (view, at, little) => exactly(view.getBigUint64(at, little)),
  float32: (view, at, little) => asTyped(view.getFloat32(at, little)),
  float64: (view, at, little) => view.getFloat64(at, little),
};

/**
 * Reads a sample. Every length is checked against the bytes that are left before anything is allocated.
 * With `exact`, for types whose layout differs between distros, bytes left over are an error too.
 * Throws a Refusal that names the field.
 */
export function readCdr(
  type: Struct,
  bytes: Buffer,
  { exact = false, ...form }: JsonForm & { exact?: boolean } = {},
): Values {
  const reader = new Reader(bytes, form);
  if (!exact) return reader.struct(type);
  try {
    const values = reader.struct(type);
    if (reader.left > MAX_PADDING) throw new Refusal(`${reader.left} bytes too long for ${type.name}`);
    return values;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(`${error.message}: is ros.distro right?`, error.field);
  }
}

class Reader {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #little: boolean;
  readonly #form: JsonForm;
  readonly #path: (string | number)[] = [];
  #at = CDR_HEADER_BYTES;

  constructor(bytes: Buffer, form: JsonForm) {
    if (bytes.length < CDR_HEADER_BYTES || bytes.readUInt16BE() > 1) {
      throw new Refusal(`not plain CDR: it starts with "${bytes.toString('hex', 0, CDR_HEADER_BYTES)}"`);
    }
    this.#bytes = bytes;
    this.#form = form;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#little = bytes[1] === 1;
  }

  get left(): number {
    return this.#bytes.length - this.#at;
  }

  struct({ fields }: Struct): Values {
    // A message with no fields carries one byte.
    if (fields.length === 0) this.#advance(1, 1);
    const values: Values = {};
    for (const field of fields) {
      this.#path.push(field.name);
      values[field.name] = field.array ? this.#array(field) : this.#one(field);
      this.#path.pop();
    }
    return values;
  }

  #array(field: Field): unknown[] | string {
    const count = field.array?.length ?? this.#length();
    if (count * leastBytes(field.type) > this.left)
      this.#fail(`${count} elements cannot fit in the ${this.left} bytes left`);
    if (count > (field.array?.max ?? count))
      this.#fail(`${count} elements, where ${field.array?.max} are allowed`);
    if (isByteArray(field)) {
      const bytes = this.#bytes.subarray(this.#advance(count, 1), this.#at);
      return this.#form.bytes === 'base64' ? bytes.toString('base64') : Array.from(bytes);
    }
    const values: unknown[] = [];
    for (let index = 0; index < count; index++) {
      this.#path.push(index);
      values.push(this.#one(field));
      this.#path.pop();
    }
    return values;
  }

  #one({ type }: Field): unknown {
    if (typeof type !== 'string') return this.struct(type);
    if (type === 'string') {
      const length = this.#length();
      const start = this.#advance(length, 1);
      // The length counts a closing zero.
      return this.#bytes.toString('utf8', start, start + Math.max(0, length - 1));
    }
    const { bytes } = PRIMITIVES[type];
    const value = READ[type](this.#view, this.#advance(bytes, bytes), this.#little);
    return this.#form.keep_infinity && (value === Infinity || value === -Infinity) ? String(value) : value;
  }

  #length(): number {
    return this.#view.getUint32(this.#advance(4, 4), this.#little);
  }

  /** Steps over padding and a value, and returns where the value starts. */
  #advance(size: number, alignment: number): number {
    const start = this.#at + ((CDR_HEADER_BYTES - this.#at) & (alignment - 1));
    if (start + size > this.#bytes.length)
      this.#fail(`cut short: ${size} bytes are needed and ${this.left} are left`);
    this.#at = start + size;
    return start;
  }

  #fail(cause: string): never {
    throw new Refusal(`bad CDR: ${cause}`, formatPath(this.#path));
  }
}

function leastBytes(type: Primitive | Struct): number {
  if (typeof type === 'string') return PRIMITIVES[type].bytes;
  const sizes = type.fields.map((field) =>
    field.array && !field.array.length ? 4 : leastBytes(field.type) * (field.array?.length ?? 1),
  );
  return Math.max(
    1,
    sizes.reduce((sum, size) => sum + size, 0),
  );
}

function exactly(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

/** A float32 as its sender wrote it: 0.1, not 0.10000000149011612. */
function asTyped(value: number): number {
  const short = Number(value.toPrecision(7));
  return Math.fround(short) === value ? short : value;
}
