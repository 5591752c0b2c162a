export type QoS = 0 | 1 | 2;

export interface Message {
  readonly topic: string;
  readonly payload: Buffer;
  readonly qos: QoS;
  readonly retain: boolean;
  /** The raw packet, if the message arrived in a form that can be forwarded unchanged at QoS 0. */
  readonly packet?: Buffer;
}

// The first byte of a packet holds its type and flags (MQTT 3.1.1, sections 2.2 and 3.3.1).
const TYPE_MASK = 0xf0;
const PUBLISH = 0x30;
const RETAIN = 0x01;
const MAX_LENGTH_BYTES = 4;
const MORE = 0x80;
/** A longer packet is assembled chunk by chunk. Joining all its chunks at the end would block for milliseconds. */
const LONG_PACKET_BYTES = 2 * 1024 * 1024;

/** Cuts a byte stream into MQTT packets, and knows each one's size before its body has come. */
export class Framer {
  readonly #maxBytes: (isPublish: boolean) => number;
  #chunks: Buffer[] = [];
  #buffered = 0;
  #needed = 2;
  #long: { readonly packet: Buffer; filled: number } | undefined;

  constructor(maxBytes: (isPublish: boolean) => number) {
    this.#maxBytes = maxBytes;
  }

  push(chunk: Buffer): void {
    const long = this.#long;
    const taken = long ? chunk.copy(long.packet, long.filled) : 0;
    if (long) long.filled += taken;
    if (taken === chunk.length) return;
    this.#chunks.push(taken === 0 ? chunk : chunk.subarray(taken));
    this.#buffered += chunk.length - taken;
  }

  /** The next whole packet. Throws on a header that is malformed or announces too much. */
  next(): Buffer | undefined {
    if (this.#long) {
      const { packet, filled } = this.#long;
      if (filled < packet.length) return undefined;
      this.#long = undefined;
      return packet;
    }
    const [first] = this.#chunks;
    if (!first || this.#buffered < this.#needed) return undefined;
    const bytes = this.#chunks.length === 1 ? first : Buffer.concat(this.#chunks);
    const size = sizeOf(bytes);
    const limit = this.#maxBytes((bytes.readUInt8(0) & TYPE_MASK) === PUBLISH);
    if (size !== undefined && size > limit)
      throw new Error(`a packet of ${size} bytes is over the limit of ${limit}`);
    if (size !== undefined && size > Math.max(bytes.length, LONG_PACKET_BYTES)) {
      const packet = Buffer.allocUnsafe(size);
      this.#long = { packet, filled: bytes.copy(packet) };
      [this.#chunks, this.#buffered, this.#needed] = [[], 0, 2];
      return undefined;
    }
    if (size === undefined || size > bytes.length) {
      this.#chunks = [bytes];
      this.#needed = size ?? bytes.length + 1;
      return undefined;
    }
    this.#chunks = size < bytes.length ? [bytes.subarray(size)] : [];
    this.#buffered -= size;
    this.#needed = 2;
    return bytes.subarray(0, size);
  }
}

/** Reads a PUBLISH at QoS 0, which needs no answer and no session. Any other packet gives undefined. */
export function readPlainPublish(packet: Buffer): Message | undefined {
  const first = packet.readUInt8(0);
  if ((first & ~RETAIN) !== PUBLISH) return undefined;
  let at = 1;
  while (packet.readUInt8(at++) & MORE);
  const end = at + 2 > packet.length ? Infinity : at + 2 + packet.readUInt16BE(at);
  if (end > packet.length) throw new Error('a topic is longer than its packet');
  const retain = first !== PUBLISH;
  const topic = packet.toString('utf8', at + 2, end);
  return { topic, payload: packet.subarray(end), qos: 0, retain, packet: retain ? undefined : packet };
}

/** Writes a PUBLISH at QoS 0 that is not retained. */
export function writePlainPublish(topic: string, payload: string | Buffer): Buffer {
  const topicBytes = Buffer.byteLength(topic);
  const length = 2 + topicBytes + Buffer.byteLength(payload);
  const lengthBytes = Math.ceil((32 - Math.clz32(length)) / 7);
  if (lengthBytes > MAX_LENGTH_BYTES) throw new RangeError(`${length} bytes do not fit in an MQTT packet`);
  const packet = Buffer.allocUnsafe(1 + lengthBytes + length);
  packet[0] = PUBLISH;
  for (let at = 1; at <= lengthBytes; at++)
    packet[at] = ((length >> (7 * (at - 1))) & (MORE - 1)) | (at < lengthBytes ? MORE : 0);
  const topicAt = packet.writeUInt16BE(topicBytes, 1 + lengthBytes);
  packet.write(topic, topicAt);
  if (typeof payload === 'string') packet.write(payload, topicAt + topicBytes);
  else packet.set(payload, topicAt + topicBytes);
  return packet;
}

/** A packet's whole size, or undefined while its header is incomplete. */
function sizeOf(bytes: Buffer): number | undefined {
  let length = 0;
  for (let at = 1; at <= MAX_LENGTH_BYTES; at++) {
    const byte = bytes[at];
    if (byte === undefined) return undefined;
    length += (byte & ~MORE) << (7 * (at - 1));
    if (byte < MORE) return at + 1 + length;
  }
  throw new Error('what it sent is not MQTT');
}
