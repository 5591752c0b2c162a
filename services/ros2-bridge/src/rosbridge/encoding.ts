import type { ros } from '@swervebus/messages';
import { isByteArray, isValues, referencesOf, type Struct } from '../interfaces/struct.ts';

/** The frame that `compression: "cbor-raw"` asks for: the sample as CDR, inside CBOR (RFC 8949). */
export function rawFrame(topic: string, bytes: Buffer, { sec, nanosec }: ros.Time): Buffer {
  return cbor({ op: 'publish', topic, msg: { secs: sec, nsecs: nanosec, bytes } });
}

/** rosbridge sends arrays of bytes as base64. Returns the function that does so for one type. */
export function jsonEncoder(type: Struct | undefined): (message: unknown) => unknown {
  const hasBytes =
    type && [type, ...referencesOf(type).values()].some(({ fields }) => fields.some(isByteArray));
  return hasBytes ? (message) => withBase64(type, message) : (message) => message;
}

function withBase64(type: Struct, message: unknown): unknown {
  if (Array.isArray(message)) return message.map((each) => withBase64(type, each));
  if (!isValues(message)) return message;
  const converted = { ...message };
  for (const field of type.fields) {
    const value = message[field.name];
    if (typeof field.type !== 'string') converted[field.name] = withBase64(field.type, value);
    else if (isByteArray(field) && Array.isArray(value))
      converted[field.name] = Buffer.from(value).toString('base64');
  }
  return converted;
}

type Cbor = number | string | Buffer | { readonly [key: string]: Cbor };
const Major = { unsigned: 0, bytes: 2, text: 3, map: 5 } as const;

function cbor(value: Cbor): Buffer {
  if (typeof value === 'number') return head(Major.unsigned, value);
  if (typeof value === 'string')
    return Buffer.concat([head(Major.text, Buffer.byteLength(value)), Buffer.from(value)]);
  if (Buffer.isBuffer(value)) return Buffer.concat([head(Major.bytes, value.length), value]);
  const entries = Object.entries(value);
  return Buffer.concat([head(Major.map, entries.length), ...entries.flat().map(cbor)]);
}

function head(major: number, count: number): Buffer {
  const FOUR_BYTES_FOLLOW = 26;
  if (count < 24) return Buffer.of((major << 5) | count);
  const bytes = Buffer.alloc(5, (major << 5) | FOUR_BYTES_FOLLOW);
  bytes.writeUInt32BE(count, 1);
  return bytes;
}
