import { hasPositionLimits, wheelsOf, type Config } from '@swervebus/config';

/** The CAN driver's limits on one motor's commands. The driver refuses a whole message if one line exceeds them. */
export interface Caps {
  readonly maxErpm: number;
  /** A. */
  readonly maxCurrent: number;
  /** VESC degrees. Absent for a motor that takes no positions. */
  readonly positions?: readonly [min: number, max: number];
  /** Whether it keeps its position when nothing commands it. */
  readonly holds: boolean;
  readonly isWheel: boolean;
  /** The config's key for `maxErpm`. */
  readonly erpmKey: string;
}

/** `positioned` says whether the motor gets position commands. */
export function capsOf(config: Config, id: number, positioned: boolean): Caps | undefined {
  const { can, drive, safety } = config;
  const motor = can.motors.find((each) => each.id === id);
  if (motor) {
    return {
      maxErpm: motor.role === 'steer' ? 0 : motor.max_rpm,
      maxCurrent: motor.role === 'steer' ? 0 : motor.max_current,
      positions: motor.role === 'drive' ? undefined : [motor.min_position, motor.max_position],
      holds:
        motor.role !== 'drive' &&
        (motor.stop ? motor.stop === 'hold' : positioned || hasPositionLimits(motor)),
      isWheel: false,
      erpmKey: `can.motors.${can.motors.indexOf(motor)}.max_rpm`,
    };
  }
  const wheels = wheelsOf(config);
  const ofDrive = { isWheel: true, erpmKey: 'drive.max_rpm' };
  if (wheels.some((wheel) => wheel.drive.id === id))
    return { maxErpm: drive.max_rpm, maxCurrent: safety.max_drive_current, holds: false, ...ofDrive };
  const steer = wheels.find((wheel) => wheel.steer?.id === id)?.steer;
  if (!steer) return undefined;
  const positions = [steer.min, steer.max] as const;
  return { maxErpm: 0, maxCurrent: 0, positions, holds: safety.steering_stop === 'hold', ...ofDrive };
}
