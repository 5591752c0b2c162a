// The controller's side of the VESC protocol, after comm/comm_can.c of the firmware. It shares nothing with the
// driver's codec in libs/vesc, so that a mistake in one shows against the other.
import type { Frame } from '@swervebus/vesc';
import { CURRENT_LIMIT_A } from './motor.ts';

export const EVERY_NODE = 255;
const [SHORT_BUFFER, PING, PONG, NOTIFY_BOOT] = [8, 17, 18, 57];
const [COMM_ALIVE, COMM_GET_VALUES_SELECTIVE] = [30, 50];
const [FAULT_MASK, TIMEOUT_MASK] = [1 << 15, 1 << 21];

export type Control = 'duty' | 'current' | 'brake' | 'handbrake' | 'rpm' | 'position';

export type Order =
  | { readonly kind: 'set'; readonly control: Control; readonly value: number }
  | { readonly kind: 'alive' }
  | { readonly kind: 'ping' | 'ask-fault' | 'ask-timeout'; readonly asker: number };

/** By packet number: what it sets, and how many counts make one unit. */
const SETTERS: Readonly<Record<number, readonly [Control, number]>> = {
  0: ['duty', 1e5],
  1: ['current', 1e3],
  2: ['brake', 1e3],
  3: ['rpm', 1],
  4: ['position', 1e6],
  10: ['current', 1e5 / CURRENT_LIMIT_A],
  11: ['brake', 1e5 / CURRENT_LIMIT_A],
  12: ['handbrake', 1e3],
  13: ['handbrake', 1e5 / CURRENT_LIMIT_A],
};

export function readOrder({ id, data }: Frame): Order | undefined {
  const packet = id >>> 8;
  const int32 = (at: number): number =>
    ((data[at] ?? 0) << 24) | ((data[at + 1] ?? 0) << 16) | ((data[at + 2] ?? 0) << 8) | (data[at + 3] ?? 0);
  const setter = SETTERS[packet];
  if (setter)
    return data.length < 4 ? undefined : { kind: 'set', control: setter[0], value: int32(0) / setter[1] };

  const [asker, isAnswer, command] = data;
  if (asker === undefined) return undefined;
  if (packet === PING) return { kind: 'ping', asker };
  if (packet !== SHORT_BUFFER || isAnswer !== 0) return undefined;
  if (command === COMM_ALIVE) return { kind: 'alive' };
  if (command !== COMM_GET_VALUES_SELECTIVE || data.length < 7) return undefined;
  if (int32(3) === FAULT_MASK) return { kind: 'ask-fault', asker };
  return int32(3) === TIMEOUT_MASK ? { kind: 'ask-timeout', asker } : undefined;
}

type Field = readonly [bytes: number, value: number];

/** Big-endian fields of so many bytes, each cut toward zero. */
export function pack(...fields: Field[]): Uint8Array {
  const data = new Uint8Array(fields.reduce((sum, field) => sum + field[0], 0));
  let at = 0;
  for (const [bytes, value] of fields)
    for (let shift = 8 * (bytes - 1); shift >= 0; shift -= 8) data[at++] = Math.trunc(value) >> shift;
  return data;
}

function frame(packet: number, node: number, ...fields: Field[]): Frame {
  return { id: (packet << 8) | node, data: pack(...fields) };
}

export function pong(asker: number, pinged: number): Frame {
  return frame(PONG, asker, [1, pinged], [1, 0]);
}

export function answer(kind: 'ask-fault' | 'ask-timeout', asker: number, node: number, value: number): Frame {
  const mask = kind === 'ask-fault' ? FAULT_MASK : TIMEOUT_MASK;
  return frame(SHORT_BUFFER, asker, [1, node], [1, 1], [1, COMM_GET_VALUES_SELECTIVE], [4, mask], [1, value]);
}

/** SET_RPM, as another master on the bus would send it. */
export function speedCommand(node: number, erpm: number): Frame {
  return frame(3, node, [4, erpm]);
}

export function bootNotice(node: number): Frame {
  return { id: (NOTIFY_BOOT << 8) | node, data: new TextEncoder().encode('SIM\0') };
}

/** What a VESC has counted since it started. */
export interface Counters {
  tachometer: number;
  ampHours: number;
  ampHoursCharged: number;
  wattHours: number;
  wattHoursCharged: number;
}

export interface Readings extends Readonly<Counters> {
  readonly erpm: number;
  readonly motorAmps: number;
  readonly inputAmps: number;
  readonly duty: number;
  readonly fetC: number;
  readonly motorC: number;
  readonly positionDeg: number;
  readonly volts: number;
}

/** Status frame 1 to 6, as VESC Tool numbers them. */
export function statusFrame(number: number, node: number, r: Readings): Frame {
  switch (number) {
    case 1:
      return frame(9, node, [4, r.erpm], [2, r.motorAmps * 10], [2, r.duty * 1000]);
    case 2:
      return frame(14, node, [4, r.ampHours * 1e4], [4, r.ampHoursCharged * 1e4]);
    case 3:
      return frame(15, node, [4, r.wattHours * 1e4], [4, r.wattHoursCharged * 1e4]);
    case 4:
      return frame(
        16,
        node,
        [2, r.fetC * 10],
        [2, r.motorC * 10],
        [2, r.inputAmps * 10],
        [2, r.positionDeg * 50],
      );
    case 5:
      return frame(27, node, [4, r.tachometer], [2, r.volts * 10], [2, 0]);
    default:
      // Nothing is wired to the ADC and PPM inputs.
      return frame(58, node, [4, 0], [4, 0]);
  }
}
