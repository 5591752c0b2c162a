import { wheelsOf, type Config } from '@swervebus/config';
import { Refusal, type Corner } from '@swervebus/messages';
import type { Command, CommandName } from '@swervebus/vesc';

type Range = readonly [min: number, max: number];

/** What one motor may be told, and how it stops. */
export interface MotorSpec {
  readonly id: number;
  readonly name: string;
  readonly role: 'drive' | 'steer' | 'arm';
  /** Set for a wheel's motors. */
  readonly corner?: Corner;
  readonly stop: 'brake' | 'hold' | 'limp';
  /** A command that is not here is not taken. */
  readonly ranges: Readonly<Partial<Record<CommandName, Range>>>;
}

type Caps = Pick<
  Config['can']['motors'][number],
  'max_rpm' | 'max_duty' | 'max_current' | 'max_relative_current'
>;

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
  const wheelMotor = (id: number, corner: Corner, role: 'drive' | 'steer'): MotorSpec => ({
    id,
    name: `${corner} ${role}`,
    role,
    corner,
    stop: role === 'drive' ? 'brake' : safety.steering_stop,
    ranges: rangesOf(role, caps, [drive.steering.min, drive.steering.max], config),
  });
  const wheels = wheelsOf(config);
  return [
    ...wheels.map((wheel) => wheelMotor(wheel.drive.id, wheel.corner, 'drive')),
    ...wheels.flatMap((wheel) => (wheel.steer ? wheelMotor(wheel.steer.id, wheel.corner, 'steer') : [])),
    ...can.motors.map((motor) => ({
      id: motor.id,
      name: motor.name ?? motor.role,
      role: motor.role,
      stop: motor.stop ?? (motor.role === 'drive' ? 'brake' : 'hold'),
      ranges: rangesOf(motor.role, motor, [motor.min_position, motor.max_position], config),
    })),
  ];
}

export function labelOf({ id, name }: MotorSpec): string {
  return `VESC ${id} (${name})`;
}

export function isWithinLimits(spec: MotorSpec, { name, value }: Pick<Command, 'name' | 'value'>): boolean {
  const range = spec.ranges[name];
  return range !== undefined && value >= range[0] && value <= range[1];
}

/** Refuses rather than clamps: a sender that asks for too much is wrong about something. */
export function checkLimits(spec: MotorSpec, command: Command): void {
  if (isWithinLimits(spec, command)) return;
  const range = spec.ranges[command.name];
  const cause = range
    ? `${command.name} ${command.value} is out of range: the limit is ${range[0]}…${range[1]}`
    : `a ${spec.role} motor does not take ${command.name}`;
  throw new Refusal(`${labelOf(spec)}: ${cause}`, 'data');
}

/** Whether a command asks for no motion. A position always counts as motion. */
export function isAtRest({ name, value }: Command): boolean {
  return name.includes('BRAKE') || (name !== 'SET_POS' && value === 0);
}
