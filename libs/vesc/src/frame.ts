/** A CAN frame with a 29-bit id. VESCs use no other kind. */
export interface Frame {
  readonly id: number;
  readonly data: Uint8Array;
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, '0'));

/** A VESC frame's id is `packet × 256 + node`: the receiver of a command, or the sender of a status. */
export function frameId(packet: number, node: number): number {
  return packet * 256 + node;
}

/** As candump and cansend write it: `00000346#00000BB8`. */
export function formatFrame({ id, data }: Frame): string {
  return `${formatId(id)}#${formatData(data)}`;
}

export function formatId(id: number): string {
  return formatData([id >>> 24, (id >>> 16) & 0xff, (id >>> 8) & 0xff, id & 0xff]);
}

export function formatData(bytes: ArrayLike<number>): string {
  let text = '';
  for (let index = 0; index < bytes.length; index++) text += HEX[bytes[index] ?? 0];
  return text;
}

export function parseFrame(text: string): Frame {
  const [, id, data] = /^([\da-f]{8})#((?:[\da-f]{2}){0,8})$/i.exec(text) ?? [];
  if (id === undefined || data === undefined) throw new Error(`not an extended CAN frame: ${text}`);
  return { id: parseInt(id, 16), data: Buffer.from(data, 'hex') };
}
