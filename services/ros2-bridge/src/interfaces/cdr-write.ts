import { formatPath, Refusal } from '@swervebus/messages';
import { CDR_HEADER_BYTES } from './cdr-read.ts';
import {
  bigIntOf,
  isByteArray,
  isValues,
  PRIMITIVES,
  rangeOf,
  type Field,
  type Primitive,
  type Struct,
} from './struct.ts';

/**
 * Writes a message as little-endian CDR. Fields left out take ROS's defaults, fields that the type lacks are
 * passed over, null in a float is NaN, and bytes may be base64.
 * Throws a Refusal that names a field whose value does not fit.
 */
export function writeCdr(type: Struct, message: unknown): Buffer {
  const writer = new Writer();
  writer.struct(type, message);
  return writer.finish();
}

class Writer {
  readonly #path: (string | number)[] = [];
  #bytes = Buffer.allocUnsafe(1024).fill(0);
  #at = CDR_HEADER_BYTES;

  finish(): Buffer {
    this.#bytes[1] = 1;
    this.#reserve(0, 4);
    return this.#bytes.subarray(0, this.#at);
  }

  struct({ fields }: Struct, message: unknown = {}): void {
    if (!isValues(message)) this.#fail('an object');
    // A message with no fields carries one byte.
    if (fields.length === 0) this.#reserve(1, 1);
    for (const field of fields) {
      const value = Object.hasOwn(message, field.name) ? message[field.name] : undefined;
      const given = value === undefined ? field.defaultValue : value;
      this.#path.push(field.name);
      if (field.array) this.#array(field, given);
      else this.#one(field, given);
      this.#path.pop();
    }
  }

  #array(field: Field, given: unknown): void {
    const { length, max = Infinity } = field.array ?? {};
    const bytes = typeof given === 'string' && isByteArray(field) ? Buffer.from(given, 'base64') : undefined;
    const list: unknown = given ?? Array.from({ length: length ?? 0 });
    const values = bytes ?? (Array.isArray(list) ? list : this.#fail('an array'));
    if (values.length > max) this.#fail(`at most ${max} elements`);
    if (length === undefined) this.#number('uint32', values.length);
    else if (values.length !== length) this.#fail(`${length} elements`);
    if (bytes) {
      const start = this.#reserve(bytes.length, 1);
      return void bytes.copy(this.#bytes, start);
    }
    for (const [index, value] of values.entries()) {
      this.#path.push(index);
      this.#one(field, value);
      this.#path.pop();
    }
  }

  #one({ type, maxBytes }: Field, value: unknown): void {
    if (typeof type !== 'string') this.struct(type, value);
    else if (type === 'string') this.#string(value, maxBytes);
    else if (type !== 'bool') this.#number(type, value);
    else if (value === undefined || typeof value === 'boolean') this.#number('uint8', value ? 1 : 0);
    else this.#fail('true or false');
  }

  #string(value: unknown = '', maxBytes: number = Infinity): void {
    if (typeof value !== 'string') this.#fail('a string');
    const size = Buffer.byteLength(value);
    if (size > maxBytes) this.#fail(`at most ${maxBytes} bytes`);
    this.#number('uint32', size + 1);
    const start = this.#reserve(size + 1, 1);
    this.#bytes.write(value, start);
  }

  #number(type: Primitive, given: unknown = 0): void {
    const value = given === 'Infinity' || given === '-Infinity' ? Number(given) : (given ?? NaN);
    const { bytes } = PRIMITIVES[type];
    const at = this.#reserve(bytes, bytes);
    const big = typeof value === 'string' && type !== 'float64' ? bigIntOf(type, value) : undefined;
    if (big !== undefined) return void this.#bytes.writeBigUInt64LE(BigInt.asUintN(64, big), at);
    if (typeof value !== 'number') this.#fail('a number');
    if (type === 'float64') return void this.#bytes.writeDoubleLE(value, at);
    if (type === 'float32') return void this.#bytes.writeFloatLE(value, at);

    const [min, max] = rangeOf(type);
    if (!Number.isSafeInteger(value) || value < min || value > max)
      this.#fail(`a whole number that fits ${type}`);
    if (bytes === 8) this.#bytes.writeBigInt64LE(BigInt(value), at);
    else if (value < 0) this.#bytes.writeIntLE(value, at, bytes);
    else this.#bytes.writeUIntLE(value, at, bytes);
  }

  /** Makes room for padding and a value, and returns where the value starts. It may replace the buffer. */
  #reserve(size: number, alignment: number): number {
    const start = this.#at + ((CDR_HEADER_BYTES - this.#at) & (alignment - 1));
    this.#at = start + size;
    if (this.#at > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], this.#at * 2);
    return start;
  }

  #fail(wanted: string): never {
    throw new Refusal(`its ROS type needs ${wanted}`, formatPath(this.#path));
  }
}
