// The block that VESC Tool shows as Motor Settings. A wrong value in it can destroy a motor, so it is only read.
// Source: confgenerator.c and datatypes.h of each release.
import { signatureOf } from './app-block.ts';

export interface MotorSettings {
  /** The speed loop does not run below this. */
  readonly minErpm: number;
  /** The sensor mode of field-oriented control (FOC). */
  readonly sensorMode: string;
  readonly maxAmps: number;
  /** Positive. */
  readonly maxBrakeAmps: number;
  /** Not measured: this is only what someone typed into VESC Tool. */
  readonly poles: number;
}

const [MAX_CURRENT_AT, MIN_CURRENT_AT] = [8, 12];
const SENSOR_MODES = ['sensorless', 'encoder', 'Hall', ...Array<string>(6).fill('HFI'), 'encoder'];

/** The length and offsets, by signature. */
const LAYOUTS: Readonly<Record<number, Record<'length' | 'sensorMode' | 'minErpm' | 'poles', number>>> = {
  2525666056: { length: 484, sensorMode: 172, minErpm: 357, poles: 455 }, // 5.03
  776184161: { length: 481, sensorMode: 152, minErpm: 344, poles: 451 }, // 6.00, 6.02
  1065524471: { length: 477, sensorMode: 148, minErpm: 333, poles: 441 }, // 6.05
  788332866: { length: 483, sensorMode: 148, minErpm: 339, poles: 447 }, // 6.06
  1470992211: { length: 488, sensorMode: 149, minErpm: 344, poles: 452 }, // 7.00
};

/** Undefined if the layout is unknown. */
export function readMotorBlock(block: Buffer): MotorSettings | undefined {
  const at = LAYOUTS[signatureOf(block)];
  if (at?.length !== block.length) return undefined;
  const mode = block.readUInt8(at.sensorMode);
  return {
    minErpm: block.readFloatBE(at.minErpm),
    sensorMode: SENSOR_MODES[mode] ?? `number ${mode}`,
    maxAmps: block.readFloatBE(MAX_CURRENT_AT),
    maxBrakeAmps: Math.abs(block.readFloatBE(MIN_CURRENT_AT)),
    poles: block.readUInt8(at.poles),
  };
}
