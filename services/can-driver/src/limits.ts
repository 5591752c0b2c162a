import { hasPositionLimits, wheelsOf, type Config, type Wheel } from '@swervebus/config';
import { Refusal, type Corner } from '@swervebus/messages';
import { steeringPosition, type Command, type CommandName } from '@swervebus/vesc';

export type Range = readonly [min: number, max: number];

/** What one motor may be told, and how it stops. */
export interface MotorSpec {
  readonly id: number;
  readonly name: string;
  readonly role: 'drive' | 'steer' | 'arm';
  /** Set for a wheel's motors. */
  readonly corner?: Corner;
  readonly stop: 'brake' | 'hold' | 'limp';
  /** Whether the motor holds its present position even before its first position command. */
  readonly holdsFromStart: boolean;
  /** Whether the driver closes the loop on a speed under the VESC's minimum. */
  readonly crawls: boolean;
  /** For a joint with ends: its safe range, and the positions past which its reading must be wrong. */
  readonly travel?: { readonly safe: Range; readonly plausible: Range };
  /** For a wheel's drive motor: the VESC that steers the same wheel. */
  readonly steerId?: number;
  /** For a wheel's steering motor: the position at which the wheel points ahead. */
  readonly straight?: number;
  /** The allowed range of each command. A command that is not listed is refused. */
  readonly ranges: Readonly<Partial<Record<CommandName, Range>>>;
}

type Caps = Pick<
  Config['can']['motors'][number],
  'max_rpm' | 'max_duty' | 'max_current' | 'max_relative_current'
>;

/** How far past its safe range a joint may overshoot or sag: in wheel degrees for steering, else in VESC degrees. */
const WHEEL_MARGIN_DEG = 20;
const JOINT_MARGIN_DEG = 10;

const travelOf = ([min, max]: Range, margin: number): MotorSpec['travel'] => ({
  safe: [min, max],
  plausible: [min - margin, max + margin],
});
const upTo = (cap: number): Range => [-cap, cap];

function rangesOf(
  role: MotorSpec['role'],
  caps: Caps,
  position: Range,
  { safety }: Config,
): MotorSpec['ranges'] {
  return {
    SET_CURRENT_BRAKE: upTo(safety.max_brake_current),
    SET_CURRENT_HANDBRAKE: upTo(safety.max_brake_current),
    SET_CURRENT_BRAKE_REL: upTo(1),
    SET_CURRENT_HANDBRAKE_REL: upTo(1),
    ...(role !== 'drive' && { SET_POS: position }),
    ...(role !== 'steer' && {
      SET_RPM: upTo(caps.max_rpm),
      SET_DUTY: upTo(caps.max_duty),
      SET_CURRENT: upTo(caps.max_current),
      SET_CURRENT_REL: upTo(caps.max_relative_current),
    }),
  };
}

/** Every motor that the driver may address. Drive motors come first, so a full queue drops their brake frames last. */
export function motorSpecs(config: Config): MotorSpec[] {
  const { drive, safety, can } = config;
  const caps: Caps = {
    max_rpm: drive.max_rpm,
    max_duty: drive.max_duty,
    max_current: safety.max_drive_current,
    max_relative_current: safety.max_drive_relative_current,
  };
  const wheelsCrawl = drive.below_min_rpm === 'crawl';
  const wheelMotor = (
    id: number,
    corner: Corner,
    role: 'drive' | 'steer',
    steering: Range = [0, 0],
  ): MotorSpec => ({
    id,
    name: `${corner} ${role}`,
    role,
    corner,
    stop: role === 'drive' ? 'brake' : safety.steering_stop,
    holdsFromStart: false,
    crawls: role === 'drive' && wheelsCrawl,
    ranges: rangesOf(role, caps, steering, config),
  });
  const steerMotor = ({ steer, corner }: Wheel): MotorSpec | [] =>
    steer
      ? {
          ...wheelMotor(steer.id, corner, 'steer', [steer.min, steer.max]),
          travel: travelOf([steer.min, steer.max], WHEEL_MARGIN_DEG / steer.ratio),
          straight: steeringPosition(0, steer),
        }
      : [];
  const otherMotor = (motor: Config['can']['motors'][number]): MotorSpec => {
    const positions: Range = [motor.min_position, motor.max_position];
    const hasEnds = motor.role !== 'drive' && hasPositionLimits(motor);
    return {
      id: motor.id,
      name: motor.name ?? motor.role,
      role: motor.role,
      stop: motor.stop ?? (motor.role === 'drive' ? 'brake' : 'hold'),
      // An arm would sag under the brake alone.
      holdsFromStart: motor.role === 'arm' && (hasEnds || motor.stop === 'hold'),
      crawls: motor.crawl ?? (motor.role === 'drive' && wheelsCrawl),
      travel: hasEnds ? travelOf(positions, JOINT_MARGIN_DEG) : undefined,
      ranges: rangesOf(motor.role, motor, positions, config),
    };
  };
  const wheels = wheelsOf(config);
  return [
    ...wheels.map((wheel) => ({
      ...wheelMotor(wheel.drive.id, wheel.corner, 'drive'),
      steerId: wheel.steer?.id,
    })),
    ...wheels.flatMap(steerMotor),
    ...can.motors.map(otherMotor),
  ];
}

export function labelOf({ id, name }: MotorSpec): string {
  return `VESC ${id} (${name})`;
}

export function isWithin([min, max]: Range, value: number): boolean {
  return value >= min && value <= max;
}

/**
 * Shifts a reading of 0…360° to the turn nearest the safe range. A joint that overshoots an end near 0° reads near
 * 360°.
 */
export function unwrapped({ travel }: MotorSpec, reading: number): number {
  const middle = travel ? (travel.safe[0] + travel.safe[1]) / 2 : 180;
  return Math.abs(reading - middle) <= 180 ? reading : reading - 360 * Math.sign(reading - middle);
}

export function isPlausible(spec: MotorSpec, reading: number): boolean {
  return !spec.travel || isWithin(spec.travel.plausible, unwrapped(spec, reading));
}

/** Refuses rather than clamps: a sender that asks for too much is wrong about something. */
export function checkLimits(spec: MotorSpec, command: Command): void {
  const range = spec.ranges[command.name];
  if (range && isWithin(range, command.value)) return;
  const cause = range
    ? `${command.name} ${command.value} is out of range: the limit is ${range[0]}…${range[1]}`
    : `a ${spec.role} motor does not take ${command.name}`;
  throw new Refusal(`${labelOf(spec)}: ${cause}`, 'data');
}
