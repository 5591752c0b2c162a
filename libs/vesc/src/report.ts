import type { VescStatus } from '@swervebus/messages';
import { COMMANDS } from './command.ts';
import { frameId, type Frame } from './frame.ts';

// Source: comm/comm_can.c, comm/commands.c and datatypes.h of the VESC firmware.
const PROCESS_SHORT_BUFFER = 8;
const PING = 17;
const PONG = 18;
const NOTIFY_BOOT = 57;
/** COMM_GET_VALUES_SELECTIVE, selecting one byte each: fault and kill switch together would not fit one frame. */
const GET_FAULT = [0x32, 0x00, 0x00, 0x80, 0x00] as const;
const GET_TIMEOUT_FLAGS = [0x32, 0x00, 0x20, 0x00, 0x00] as const;
const KILL_SWITCH_FLAG = 0b10;
const SET_PACKETS: readonly number[] = Object.values(COMMANDS).map(({ packet }) => packet);
/** COMM_SET_DUTY, _CURRENT, _CURRENT_BRAKE, _RPM, _POS and _HANDBRAKE. */
const COMM_SET_PACKETS: readonly number[] = [5, 6, 7, 8, 9, 10];

export type Readings = Partial<VescStatus>;

/** Something that a VESC said. */
export type Report = { readonly id: number } & (
  | { readonly kind: 'status'; readonly frame: number; readonly readings: Readings }
  | { readonly kind: 'fault'; readonly code: number }
  | { readonly kind: 'kill-switch'; readonly active: boolean }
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

/** Each status is copied here to be read, which costs far less than a view of its own. */
const statusBytes = new Uint8Array(8);
const statusView = new DataView(statusBytes.buffer);

/** Reads a frame from a VESC. Anything else on the bus, or a frame of the wrong length, gives undefined. */
export function decodeReport({ id, data }: Frame, hostId: number): Report | undefined {
  const packet = id >>> 8;
  const node = id & 0xff;
  const status = STATUS_FRAMES[packet];
  if (status) {
    if (data.length !== 8) return undefined;
    statusBytes.set(data);
    return { kind: 'status', id: node, frame: status[0], readings: status[1](statusView) };
  }
  if (packet === NOTIFY_BOOT) return { kind: 'boot', id: node };

  const [sender, isAnswer] = data;
  const code = data[7];
  if (node !== hostId || sender === undefined) return undefined;
  if (packet === PONG) return { kind: 'pong', id: sender };
  if (packet !== PROCESS_SHORT_BUFFER || isAnswer !== 1 || code === undefined) return undefined;
  const answers = (request: readonly number[]): boolean => request.every((byte, at) => data[at + 2] === byte);
  if (answers(GET_FAULT)) return { kind: 'fault', id: sender, code };
  if (answers(GET_TIMEOUT_FLAGS))
    return { kind: 'kill-switch', id: sender, active: (code & KILL_SWITCH_FLAG) !== 0 };
  return undefined;
}

/** No status frame holds the fault code, so it has to be asked for. This does not feed the VESC's time-out. */
export function faultRequest(id: number, hostId: number): Frame {
  return { id: frameId(PROCESS_SHORT_BUFFER, id), data: Uint8Array.of(hostId, 0, ...GET_FAULT) };
}

/** A VESC whose kill switch is on ignores commands, and raises no fault. */
export function killSwitchRequest(id: number, hostId: number): Frame {
  return { id: frameId(PROCESS_SHORT_BUFFER, id), data: Uint8Array.of(hostId, 0, ...GET_TIMEOUT_FLAGS) };
}

/** The id that a frame commands, if it is a command: a SET frame, or what VESC Tool sends for one. */
export function commandedId({ id, data }: Frame): number | undefined {
  const packet = id >>> 8;
  const isWrapped =
    packet === PROCESS_SHORT_BUFFER && data[1] !== 1 && COMM_SET_PACKETS.includes(data[2] ?? 0);
  return isWrapped || SET_PACKETS.includes(packet) ? id & 0xff : undefined;
}

export function ping(id: number, hostId: number): Frame {
  return { id: frameId(PING, id), data: Uint8Array.of(hostId) };
}
