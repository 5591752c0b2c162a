import type { ros, Topic } from '@swervebus/messages';
import { shapedAs, type Catalog } from '../catalog.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import { isByteArray, isValues, type Struct } from '../interfaces/struct.ts';

/** How a client has asked for a topic. */
export interface Delivery {
  readonly rosName: string;
  readonly typeName?: string;
  /** As CDR in a binary frame. */
  readonly raw: boolean;
}

export function publishFrame(
  catalog: Catalog,
  topic: Topic,
  { rosName, typeName, raw }: Delivery,
  message: unknown,
  stamp: ros.Time,
): Buffer {
  const type = catalog.typeOf(topic, message);
  if (raw && type)
    return rawFrame(rosName, writeCdr(type, shapedAs(type.name, topic, message, stamp)), stamp);
  const shaped = shapedAs(typeName, topic, message, stamp);
  const msg = type && catalog.isAdded(topic) ? withBase64(type, shaped) : shaped;
  return Buffer.from(JSON.stringify({ op: 'publish', topic: rosName, msg }));
}

/** The frame that `compression: "cbor-raw"` asks for: the sample as CDR, inside CBOR (RFC 8949). */
function rawFrame(topic: string, bytes: Buffer, { sec, nanosec }: ros.Time): Buffer {
  return cbor({ op: 'publish', topic, msg: { secs: sec, nsecs: nanosec, bytes } });
}

/** rosbridge sends arrays of bytes as base64. */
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
