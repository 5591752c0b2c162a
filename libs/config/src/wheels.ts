import { CORNERS, type Corner } from '@swervebus/messages';
import type { Config } from './schema.ts';

export interface Steering {
  readonly id: number;
  /** The VESC that reports this wheel's steering position. */
  readonly feedbackId: number;
  readonly joint: string;
  readonly inverted: boolean;
  readonly offsetDeg: number;
  readonly ratio: number;
  readonly center: number;
  /** The safe range, in VESC degrees. */
  readonly min: number;
  readonly max: number;
}

export interface Wheel {
  /** Names the topic that commands it. */
  readonly corner: Corner;
  /** m from the body's centre: x forward, y left. */
  readonly x: number;
  readonly y: number;
  readonly drive: {
    readonly id: number;
    readonly joint: string;
    readonly inverted: boolean;
    readonly gearRatio: number;
    readonly polePairs: number;
  };
  /** Absent on a differential base. */
  readonly steer?: Steering;
}

type Drive = Config['drive'];

/** The base's wheels, whatever its type. */
export function wheelsOf({ drive }: Pick<Config, 'drive'>): Wheel[] {
  return CORNERS.flatMap((corner) =>
    drive.type === 'swerve' ? swerveModule(drive, corner) : fixedWheel(drive, corner),
  );
}

/** m/s at a wheel's rim when its motor turns at `max_rpm`: what a wheel command of 1 stands for. */
export function maxWheelSpeed({ drive }: Pick<Config, 'drive'>): number {
  const wheelRpm = drive.max_rpm / (drive.pole_pairs * drive.gear_ratio);
  return (wheelRpm / 60) * 2 * Math.PI * drive.wheel_radius;
}

/** Tachometer counts to one turn of a wheel. A VESC counts six to an electrical turn. */
export function countsPerTurn({ drive }: Pick<Config, 'drive'>): number {
  return 6 * drive.pole_pairs * drive.gear_ratio;
}

/** ERPM for the guided set-up: just over the least that a VESC runs at, and the most that the driver takes. */
export function setupSpeeds({ drive }: Pick<Config, 'drive'>): { slow: number; fast: number } {
  const slow = Math.min(Math.max(drive.max_rpm / 4, drive.min_rpm * 1.5), drive.max_rpm);
  return { slow, fast: Math.max(slow, drive.max_rpm / 2) };
}

const ahead = (corner: Corner): number => (corner.startsWith('F') ? 1 : -1);
const toLeft = (corner: Corner): number => (corner.endsWith('L') ? 1 : -1);

function motor(
  drive: Drive,
  keys: { drive_id: number; invert_drive: boolean },
  joint: string,
): Wheel['drive'] {
  return {
    id: keys.drive_id,
    joint,
    inverted: keys.invert_drive,
    gearRatio: drive.gear_ratio,
    polePairs: drive.pole_pairs,
  };
}

function swerveModule(drive: Drive, corner: Corner): Wheel {
  const module = drive.modules[corner];
  const prefix = corner.toLowerCase();
  const center = module.center ?? drive.steering.center;
  const shift = center - drive.steering.center;
  return {
    corner,
    x: (ahead(corner) * drive.length) / 2,
    y: (toLeft(corner) * drive.width) / 2,
    drive: motor(drive, module, `${prefix}_drive_joint`),
    steer: {
      id: module.steer_id,
      feedbackId: module.feedback_id ?? module.steer_id,
      joint: `${prefix}_steer_joint`,
      inverted: module.invert_steer,
      offsetDeg: module.offset_deg,
      ratio: drive.steering.ratio,
      center,
      min: drive.steering.min + shift,
      max: drive.steering.max + shift,
    },
  };
}

function fixedWheel(drive: Drive, corner: Corner): Wheel | [] {
  const { left, right, wheel_separation = drive.width } = drive.differential;
  const side = toLeft(corner) > 0 ? left : right;
  const wheel = side[ahead(corner) > 0 ? 0 : 1];
  if (!wheel) return [];
  return {
    corner,
    x: side.length === 1 ? 0 : (ahead(corner) * drive.length) / 2,
    y: (toLeft(corner) * wheel_separation) / 2,
    drive: motor(drive, wheel, wheel.joint),
  };
}
