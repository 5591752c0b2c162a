// The controller's side of messages that come in pieces, after comm/comm_can.c of the firmware.
import type { Frame } from '@swervebus/vesc';

const [FILL, FILL_LONG, PROCESS, PROCESS_SHORT] = [5, 6, 7, 8];
const RX_BUFFER_SIZE = 512;

export interface Question {
  readonly asker: number;
  readonly message: Buffer;
}

/** The remainder of the message's bits, with 16 zeros after them, by x¹⁶ + x¹² + x⁵ + 1. */
function checksum(message: Uint8Array): number {
  let rest = 0;
  for (const byte of [...message, 0, 0]) {
    for (let bit = 7; bit >= 0; bit--) {
      rest = (rest << 1) | ((byte >> bit) & 1);
      if (rest > 0xffff) rest ^= 0x11021;
    }
  }
  return rest;
}

/** Silently drops a message with a missing piece or a wrong checksum. */
export class RxBuffer {
  readonly #bytes = Buffer.alloc(RX_BUFFER_SIZE);
  #filled = 0;

  receive(frame: Frame): Question | undefined {
    const packet = frame.id >>> 8;
    const data = Buffer.from(frame.data);
    if (data.length < 2) return undefined;
    if (packet === FILL || packet === FILL_LONG) {
      const headerBytes = packet === FILL ? 1 : 2;
      const offset = data.readUIntBE(0, headerBytes);
      if (offset === 0 || offset === this.#filled)
        this.#filled = offset + data.copy(this.#bytes, offset, headerBytes);
      return undefined;
    }
    const asker = data.readUInt8(0);
    if (data[1] !== 0) return undefined;
    if (packet === PROCESS_SHORT) return { asker, message: data.subarray(2) };
    if (packet !== PROCESS || data.length < 6) return undefined;
    const message = Buffer.from(this.#bytes.subarray(0, this.#filled));
    this.#filled = 0;
    const isWhole = message.length === data.readUInt16BE(2) && checksum(message) === data.readUInt16BE(4);
    return isWhole ? { asker, message } : undefined;
  }
}

export function answerFrames(asker: number, sender: number, message: Uint8Array): Frame[] {
  const frames: Frame[] = [];
  const send = (packet: number, ...data: number[]): void =>
    void frames.push({ id: (packet << 8) | asker, data: Uint8Array.from(data) });
  const { length } = message;
  if (length <= 6) {
    send(PROCESS_SHORT, sender, 1, ...message);
    return frames;
  }
  let at = 0;
  for (; at < length && at <= 255; at += 7) send(FILL, at, ...message.subarray(at, at + 7));
  for (; at < length; at += 6) send(FILL_LONG, at >> 8, at, ...message.subarray(at, at + 6));
  const sum = checksum(message);
  send(PROCESS, sender, 1, length >> 8, length, sum >> 8, sum);
  return frames;
}
