import type { Query } from './queries.ts';

const GET_VALUES_SELECTIVE = 50;
/** The speed, the tachometer, the fault, the position, the motor's own id and the kill switch: comm/commands.c. */
const MASK = [7, 13, 15, 16, 17, 21].reduce((mask, bit) => mask | (1 << bit), 0);
const KILL_SWITCH_FLAG = 0b10;

export interface Shaft {
  /** On a dual board too, it is that of the motor that was asked. */
  readonly id: number;
  readonly erpm: number;
  readonly tachometer: number;
  readonly position_deg: number;
  readonly faultCode: number;
  readonly killed: boolean;
}

/** What status messages 1, 4 and 5 say of the shaft, for a VESC that sends none. It does not feed the time-out. */
export const getShaft: Query<Shaft> = {
  message: Uint8Array.of(GET_VALUES_SELECTIVE, MASK >> 24, MASK >> 16, MASK >> 8, MASK),
  decode(answer) {
    if (answer.length < 19 || answer[0] !== GET_VALUES_SELECTIVE || answer.readInt32BE(1) !== MASK) return undefined;
    return {
      erpm: answer.readInt32BE(5),
      tachometer: answer.readInt32BE(9),
      faultCode: answer.readUInt8(13),
      position_deg: answer.readInt32BE(14) / 1e6,
      id: answer.readUInt8(18),
      // Older firmware leaves the last byte out.
      killed: ((answer[19] ?? 0) & KILL_SWITCH_FLAG) !== 0,
    };
  },
};
