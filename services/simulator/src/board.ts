import type { Config } from '@swervebus/config';
import type { Frame } from '@swervebus/vesc';
import { Flash, type Firmware } from './flash.ts';
import { answerFrames, RxBuffer } from './long-messages.ts';
import { pack, type Readings } from './protocol.ts';

const [FW_VERSION, GET_MCCONF, SET_APPCONF, GET_APPCONF, GET_VALUES_SELECTIVE] = [0, 14, 16, 17, 50];
/** Writing the flash, and the pauses after it: conf_general.c and comm/commands.c. */
const STORING_S = 0.4;
/** What a motor can be asked for, beyond its readings. */
export interface Values extends Readings {
  readonly id: number;
  readonly faultCode: number;
  readonly flags: number;
}

/** By bit of the mask: the values that can be asked for, and the bytes of each. */
const VALUES: readonly (readonly [bit: number, bytes: number, value: (values: Values) => number])[] = [
  [2, 4, ({ motorAmps }) => motorAmps * 100],
  [3, 4, ({ inputAmps }) => inputAmps * 100],
  [7, 4, ({ erpm }) => erpm],
  [13, 4, ({ tachometer }) => tachometer],
  [15, 1, ({ faultCode }) => faultCode],
  [16, 4, ({ positionDeg }) => positionDeg * 1e6],
  [17, 1, ({ id }) => id],
  [21, 1, ({ flags }) => flags],
];

/** What the two motors of a dual board share: the chip, its settings, and the time-out. Most boards have one motor. */
export class Board {
  /** The id of the board's first motor. The board sends all answers under this id. */
  readonly id: number;
  readonly flash: Flash;
  /** Seconds since the last command to either motor. */
  unfedS = 0;
  /** How often the flash has been written. */
  writes = 0;
  readonly #rxBuffer = new RxBuffer();
  #storing?: { leftS: number; readonly answer: Frame[] };
  #due: Frame[] = [];

  constructor(id: number, firmware: Firmware, config: Config) {
    this.id = id;
    this.flash = new Flash(id, firmware, config);
  }

  /** While the board writes its flash, its motors are released and it neither receives nor sends. */
  get isStoring(): boolean {
    return this.#storing !== undefined;
  }

  get hasTimedOut(): boolean {
    const { timeoutMs } = this.flash.stored;
    return timeoutMs > 0 && this.unfedS * 1000 > timeoutMs;
  }

  step(dt: number): void {
    this.unfedS += dt;
    if (!this.#storing || (this.#storing.leftS -= dt) > 0) return;
    this.#due = this.#storing.answer;
    this.#storing = undefined;
  }

  /** The answer to a store, once it is done. */
  takeDueAnswer(): Frame[] {
    return this.#due.splice(0);
  }

  /** Handles a frame sent to the motor `motorId`. Returns the answer if the frame completes a query. */
  converse(frame: Frame, motorId: number, values: () => Values): Frame[] {
    const question = this.#rxBuffer.receive(frame);
    if (!question) return [];
    const { asker, message } = question;
    const answer = (...bytes: number[]): Frame[] =>
      answerFrames(asker, this.id, Uint8Array.of(message.readUInt8(0), ...bytes));
    switch (message[0]) {
      case FW_VERSION: {
        const chipId = [...Buffer.from('swervebus\0'), this.id, motorId - this.id];
        return answer(...this.flash.version, ...Buffer.from('SIM\0'), ...chipId, 0, 0, 0, 0);
      }
      case GET_MCCONF:
        return answer(...this.flash.motorBlock);
      case GET_APPCONF:
        return answer(...this.flash.appBlock.fill(motorId, 4, 5));
      case GET_VALUES_SELECTIVE:
        return message.length < 5 ? [] : answer(...selectedValues(message.readInt32BE(1), values()));
      case SET_APPCONF: {
        const block = message.subarray(1);
        if (motorId !== this.id) block[4] = this.id;
        if (!this.flash.store(block)) return [];
        this.writes++;
        this.#storing = { leftS: STORING_S, answer: answer() };
        return [];
      }
      default:
        return [];
    }
  }
}

function selectedValues(mask: number, values: Values): Uint8Array {
  const fields = VALUES.filter(([bit]) => mask & (1 << bit));
  return pack([4, mask], ...fields.map(([, bytes, value]) => [bytes, value(values)] as const));
}
