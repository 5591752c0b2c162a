import type { VescStatus } from '@swervebus/messages';
import { frameId, type Frame } from './frame.ts';

// Source: comm/comm_can.c, comm/commands.c and datatypes.h of the VESC firmware.
const PROCESS_SHORT_BUFFER = 8;
const PING = 17;
const PONG = 18;
const NOTIFY_BOOT = 57;
/** COMM_GET_VALUES_SELECTIVE, with the mask that selects the fault code alone. */
const GET_FAULT = [0x32, 0x00, 0x00, 0x80, 0x00] as const;

export type Readings = Partial<VescStatus>;

/** Something that a VESC said. */
export type Report = { readonly id: number } & (
  | { readonly kind: 'status'; readonly frame: number; readonly readings: Readings }
  | { readonly kind: 'fault'; readonly code: number }
  | { readonly kind: 'pong' | 'boot' }
);

/** By packet number: the status frame's number as VESC Tool shows it, and its fields. */
const STATUS_FRAMES: Readonly<Record<number, readonly [number, (data: DataView) => Readings]>> = {
  9: [1, (d) => ({ erpm: d.getInt32(0), motor_current: d.getInt16(4) / 10, duty: d.getInt16(6) / 1000 })],
  14: [2, (d) => ({ amp_hours: d.getInt32(0) / 1e4, amp_hours_charged: d.getInt32(4) / 1e4 })],
  15: [3, (d) => ({ watt_hours: d.getInt32(0) / 1e4, watt_hours_charged: d.getInt32(4) / 1e4 })],
  16: [
    4,
    (d) => ({
      fet_temp_c: d.getInt16(0) / 10,
      motor_temp_c: d.getInt16(2) / 10,
      input_current: d.getInt16(4) / 10,
      position_deg: d.getInt16(6) / 50,
    }),
  ],
  27: [5, (d) => ({ tachometer: d.getInt32(0), voltage: d.getInt16(4) / 10 })],
  58: [6, (d) => ({ adc: [0, 2, 4].map((at) => d.getInt16(at) / 1000), ppm: d.getInt16(6) / 1000 })],
};

/** Reads a frame from a VESC. Anything else on the bus, or a frame of the wrong length, gives undefined. */
export function decodeReport({ id, data }: Frame, hostId: number): Report | undefined {
  const packet = id >>> 8;
  const node = id & 0xff;
  const status = STATUS_FRAMES[packet];
  if (status) {
    if (data.length !== 8) return undefined;
    const readings = status[1](new DataView(data.buffer, data.byteOffset, 8));
    return { kind: 'status', id: node, frame: status[0], readings };
  }
  if (packet === NOTIFY_BOOT) return { kind: 'boot', id: node };

  const [sender, isAnswer] = data;
  const code = data[7];
  if (node !== hostId || sender === undefined) return undefined;
  if (packet === PONG) return { kind: 'pong', id: sender };
  const answersFault = isAnswer === 1 && GET_FAULT.every((byte, index) => data[index + 2] === byte);
  if (packet === PROCESS_SHORT_BUFFER && answersFault && code !== undefined)
    return { kind: 'fault', id: sender, code };
  return undefined;
}

/** No status frame holds the fault code, so it has to be asked for. This does not feed the VESC's time-out. */
export function faultRequest(id: number, hostId: number): Frame {
  return { id: frameId(PROCESS_SHORT_BUFFER, id), data: Uint8Array.of(hostId, 0, ...GET_FAULT) };
}

export function ping(id: number, hostId: number): Frame {
  return { id: frameId(PING, id), data: Uint8Array.of(hostId) };
}
