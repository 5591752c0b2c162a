// Messages of any length, as VESC Tool sends them. Source: comm_can_send_buffer and decode_msg in comm/comm_can.c.
import { frameId, type Frame } from './frame.ts';

const [FILL_RX_BUFFER, FILL_RX_BUFFER_LONG, PROCESS_RX_BUFFER, PROCESS_SHORT_BUFFER] = [5, 6, 7, 8];
const [WANTS_ANSWER, IS_ANSWER] = [0, 1];
const MAX_SHORT_BYTES = 6;
const MAX_MESSAGE_BYTES = 512;

/** `sender` is the board's id, which on a dual board is its first motor's. */
export type Received = { readonly sender: number } & (
  | { readonly kind: 'message'; readonly bytes: Buffer }
  | { readonly kind: 'damaged'; readonly by: 'lost-piece' | 'wrong-crc' }
);

/** CRC-16/XMODEM. */
export function crc16(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc;
}

/** The frames that carry a message to a VESC and ask for its answer. Nothing happens until the last arrives. */
export function encodeMessage(id: number, hostId: number, message: Uint8Array): Frame[] {
  const { length } = message;
  if (length > MAX_MESSAGE_BYTES)
    throw new RangeError(`a message holds ${MAX_MESSAGE_BYTES} bytes at most, not ${length}`);
  const frame = (packet: number, ...data: number[]): Frame => ({
    id: frameId(packet, id),
    data: Uint8Array.from(data),
  });
  if (length <= MAX_SHORT_BYTES) return [frame(PROCESS_SHORT_BUFFER, hostId, WANTS_ANSWER, ...message)];

  const frames: Frame[] = [];
  for (let offset = 0; offset < length;) {
    const [packet, header] = offset <= 0xff ? [FILL_RX_BUFFER, [offset]] : [FILL_RX_BUFFER_LONG, u16(offset)];
    const piece = message.subarray(offset, offset + 8 - header.length);
    frames.push(frame(packet, ...header, ...piece));
    offset += piece.length;
  }
  return [...frames, frame(PROCESS_RX_BUFFER, hostId, WANTS_ANSWER, ...u16(length), ...u16(crc16(message)))];
}

const u16 = (value: number): number[] => [value >> 8, value & 0xff];

/** Reassembles the VESCs' answers to one host. Pieces do not name their sender, so ask one VESC at a time. */
export class MessageReader {
  readonly #hostId: number;
  #bytes: number[] = [];

  constructor(hostId: number) {
    this.#hostId = hostId;
  }

  /** Gives a result for the frame that ends an answer. */
  read({ id, data }: Frame): Received | undefined {
    if ((id & 0xff) !== this.#hostId || data.length < 2) return undefined;
    const packet = id >>> 8;
    const frame = Buffer.from(data);
    if (packet === FILL_RX_BUFFER) this.#fill(frame.readUInt8(0), frame.subarray(1));
    if (packet === FILL_RX_BUFFER_LONG) this.#fill(frame.readUInt16BE(0), frame.subarray(2));
    if (frame[1] !== IS_ANSWER) return undefined;
    const sender = frame.readUInt8(0);
    if (packet === PROCESS_SHORT_BUFFER) return { kind: 'message', sender, bytes: frame.subarray(2) };
    if (packet !== PROCESS_RX_BUFFER || frame.length < 6) return undefined;

    const bytes = Buffer.from(this.#bytes.splice(0));
    if (bytes.length !== frame.readUInt16BE(2)) return { kind: 'damaged', sender, by: 'lost-piece' };
    if (crc16(bytes) !== frame.readUInt16BE(4)) return { kind: 'damaged', sender, by: 'wrong-crc' };
    return { kind: 'message', sender, bytes };
  }

  /** A piece is taken only where the last one ended, so a gap never holds bytes of an older message. */
  #fill(offset: number, piece: Uint8Array): void {
    if (offset === 0) this.#bytes = [];
    if (offset === this.#bytes.length && offset + piece.length <= MAX_MESSAGE_BYTES)
      this.#bytes.push(...piece);
  }
}
