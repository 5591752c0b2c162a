// What a board has stored, in the bytes of its release's confgenerator.c. Like protocol.ts, it shares nothing with
// libs/vesc.
import { vescTimeout, type Config } from '@swervebus/config';
import { CURRENT_LIMIT_A } from './motor.ts';

export type Firmware = Config['simulator']['firmware'][number];

interface Release {
  readonly version: readonly [major: number, minor: number];
  readonly app: readonly [signature: number, length: number];
  readonly motor: readonly [
    signature: number,
    length: number,
    sensor: number,
    minErpm: number,
    poles: number,
  ];
}

const RELEASES: Readonly<Record<Firmware, Release>> = {
  '5.03': { version: [5, 3], app: [3733512279, 476], motor: [2525666056, 484, 172, 357, 455] },
  '6.00': { version: [6, 0], app: [486554156, 493], motor: [776184161, 481, 152, 344, 451] },
  '6.02': { version: [6, 2], app: [486554156, 493], motor: [776184161, 481, 152, 344, 451] },
  '6.05': { version: [6, 5], app: [2099347128, 278], motor: [1065524471, 477, 148, 333, 441] },
  '6.06': { version: [6, 6], app: [2099347128, 278], motor: [788332866, 483, 148, 339, 447] },
  '7.00': { version: [7, 0], app: [2384027283, 284], motor: [1470992211, 488, 149, 344, 452] },
  // A maker's own build: a known version, with layouts that nobody has published.
  fork: { version: [6, 5], app: [0x12345678, 290], motor: [0x23456789, 490, 150, 340, 450] },
};
const BAUD_CODES = [125_000, 250_000, 500_000, 1_000_000, 10_000, 20_000, 50_000, 75_000, 100_000];
const [APP_UART, SENSOR_HALL] = [3, 2];

/** The stored settings that the simulated firmware obeys. */
export interface Stored {
  readonly timeoutMs: number;
  readonly timeoutBrakeAmps: number;
  readonly statusFrames: readonly number[];
}

const AS_DELIVERED: Stored = { timeoutMs: 1000, timeoutBrakeAmps: 0, statusFrames: [] };

function storedAtStart(config: Config): Stored {
  const { factory_settings, timeout_ms, timeout_brake_current, status_frames } = config.simulator;
  if (factory_settings) return AS_DELIVERED;
  const applied = vescTimeout(config);
  return {
    timeoutMs: timeout_ms ?? applied.ms,
    timeoutBrakeAmps: timeout_brake_current ?? (timeout_ms === undefined ? applied.brakeAmps : 0),
    statusFrames: status_frames,
  };
}

/** Fills the unsimulated settings with bytes that vary by offset and by board, so that a stray write is detected. */
function newBlock(signature: number, length: number, id: number): Buffer {
  const block = Buffer.from(Array.from({ length }, (_, at) => at * 37 + id));
  block.writeUInt32BE(signature);
  return block;
}

export class Flash {
  readonly version: Release['version'];
  readonly motorBlock: Buffer;
  #appBlock: Buffer;
  #stored: Stored;

  constructor(id: number, firmware: Firmware, config: Config) {
    const { version, app, motor } = RELEASES[firmware];
    const { min_erpm, status_hz, bitrate = config.can.bitrate } = config.simulator;
    const { timeoutMs, timeoutBrakeAmps, statusFrames } = storedAtStart(config);
    this.version = version;

    const block = (this.#appBlock = newBlock(...app, id).fill(0, 4, 34));
    block[4] = id;
    block.writeUInt32BE(Math.min(Math.ceil(timeoutMs), 2 ** 32 - 1), 5);
    block.writeFloatBE(timeoutBrakeAmps, 9);
    if (this.isVersion5) {
      block[13] = Math.min(5, Math.max(0, ...statusFrames));
      block.writeUInt16BE(status_hz, 14);
      [block[16], block[29]] = [BAUD_CODES.indexOf(bitrate), APP_UART];
    } else {
      block.writeUInt16BE(status_hz, 13);
      block.writeUInt16BE(5, 15);
      block[17] = statusFrames.reduce((mask, number) => mask | (1 << (number - 1)), 0);
      [block[19], block[33]] = [BAUD_CODES.indexOf(bitrate), APP_UART];
    }
    this.#stored = this.#read();

    const [signature, length, sensorAt, minErpmAt, polesAt] = motor;
    this.motorBlock = newBlock(signature, length, id);
    this.motorBlock.writeFloatBE(CURRENT_LIMIT_A, 8);
    this.motorBlock.writeFloatBE(-CURRENT_LIMIT_A, 12);
    this.motorBlock.writeFloatBE(min_erpm, minErpmAt);
    [this.motorBlock[sensorAt], this.motorBlock[polesAt]] = [SENSOR_HALL, 14];
  }

  get isVersion5(): boolean {
    return this.version[0] === 5;
  }

  get stored(): Stored {
    return this.#stored;
  }

  /** A copy. */
  get appBlock(): Buffer {
    return Buffer.from(this.#appBlock);
  }

  /** Returns false for another layout's block. As in the firmware, nothing else is checked. */
  store(block: Buffer): boolean {
    if (!block.subarray(0, 4).equals(this.#appBlock.subarray(0, 4))) return false;
    this.#appBlock = Buffer.concat([block], this.#appBlock.length);
    this.#stored = this.#read();
    return true;
  }

  #read(): Stored {
    const block = this.#appBlock;
    const isOn = (number: number): boolean =>
      this.isVersion5
        ? number <= block.readUInt8(13)
        : ((block.readUInt8(17) | block.readUInt8(18)) >> (number - 1)) % 2 === 1;
    return {
      timeoutMs: block.readUInt32BE(5),
      timeoutBrakeAmps: block.readFloatBE(9),
      statusFrames: [1, 2, 3, 4, 5, 6].filter(isOn),
    };
  }
}
