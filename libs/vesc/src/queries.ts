// What a VESC can be asked in a long message. Source: comm/commands.c of the firmware.

const [FW_VERSION, GET_MCCONF, SET_APPCONF, GET_APPCONF, GET_VALUES_SELECTIVE] = [0, 14, 16, 17, 50];
const CHIP_ID_BYTES = 12;
/** Selects the motor current, the speed and the tachometer. */
const MOTION_MASK = [0x00, 0x00, 0x20, 0x84];

export interface Query<Answer> {
  readonly message: Uint8Array;
  /** Undefined for the answer to some other question. */
  decode(answer: Buffer): Answer | undefined;
}

export interface Identity {
  readonly hardware: string;
  /** Such as 6.05. */
  readonly firmware: string;
  /** In hex. The second motor of a dual board adds one to the last byte. */
  readonly chipId: string;
}

export interface Motion {
  /** The mean since it was last asked for, which may be since the VESC started. */
  readonly meanAmps: number;
  readonly erpm: number;
  readonly tachometer: number;
}

/** An answer begins with its question's first byte. */
function query<Answer>(
  message: readonly number[],
  decode: (rest: Buffer) => Answer | undefined,
): Query<Answer> {
  return {
    message: Uint8Array.from(message),
    decode: (answer) => (answer[0] === message[0] ? decode(answer.subarray(1)) : undefined),
  };
}

const asBlock = (rest: Buffer): Buffer | undefined => (rest.length > 4 ? rest : undefined);

export const getAppBlock: Query<Buffer> = query([GET_APPCONF], asBlock);
export const getMotorBlock: Query<Buffer> = query([GET_MCCONF], asBlock);

/** The VESC releases its motors, writes its flash, and answers some 300 ms later. */
export function setAppBlock(block: Uint8Array): Query<true> {
  return query([SET_APPCONF, ...block], () => true);
}

export const getIdentity: Query<Identity> = query([FW_VERSION], (rest) => {
  const nameEnd = rest.indexOf(0, 2);
  const chipId = rest.subarray(nameEnd + 1, nameEnd + 1 + CHIP_ID_BYTES);
  if (nameEnd < 0 || chipId.length < CHIP_ID_BYTES) return undefined;
  return {
    hardware: rest.toString('latin1', 2, Math.min(nameEnd, 100)).replace(/[^ -~]/g, '?'),
    firmware: `${rest[0]}.${String(rest[1]).padStart(2, '0')}`,
    chipId: chipId.toString('hex'),
  };
});

/** It works while status messages are off. */
export const getMotion: Query<Motion> = query([GET_VALUES_SELECTIVE, ...MOTION_MASK], (rest) =>
  rest.length === 16 && MOTION_MASK.every((byte, at) => rest[at] === byte)
    ? { meanAmps: rest.readInt32BE(4) / 100, erpm: rest.readInt32BE(8), tachometer: rest.readInt32BE(12) }
    : undefined,
);

/** The speed, the tachometer, the fault, the position, the motor's own id and the kill switch: comm/commands.c. */
const SHAFT_MASK = [7, 13, 15, 16, 17, 21].reduce((mask, bit) => mask | (1 << bit), 0);
const KILL_SWITCH_FLAG = 0b10;

export interface Shaft {
  /** The id of the motor that was asked, even on a dual board. */
  readonly id: number;
  readonly erpm: number;
  readonly tachometer: number;
  readonly position_deg: number;
  readonly faultCode: number;
  readonly killed: boolean;
}

/** What status messages 1, 4 and 5 say of the shaft, for a VESC that sends none. It does not feed the time-out. */
export const getShaft: Query<Shaft> = {
  message: Uint8Array.of(
    GET_VALUES_SELECTIVE,
    SHAFT_MASK >> 24,
    SHAFT_MASK >> 16,
    SHAFT_MASK >> 8,
    SHAFT_MASK,
  ),
  decode(answer) {
    if (answer.length < 19 || answer[0] !== GET_VALUES_SELECTIVE || answer.readInt32BE(1) !== SHAFT_MASK)
      return undefined;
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
