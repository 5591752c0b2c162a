import type { Clash } from './cross-checks.ts';
import type { Config } from './schema.ts';
import { wheelsOf } from './wheels.ts';

/** A, the firmware's default motor limit, all of which a zero speed may use to slow the wheel. */
const DEFAULT_MOTOR_LIMIT_A = 60;
/** Bits of an extended frame with four and with eight data bytes, with the usual few stuff bits. */
const COMMAND_BITS = 105;
const FULL_FRAME_BITS = 140;
/** Status frames 1, 4 and 5 at 50 Hz, and two polls with their answers five times a second. */
const REPORTS_PER_S = 3 * 50 + 2 * 2 * 5;
/** The fastest that pads report. */
const FASTEST_PAD_HZ = 250;
/** Commands win CAN arbitration, so above this bus load the status frames start to go missing. */
const MAX_LOAD = 0.85;

/** Warnings about what reaches the motors. */
export function motorChecks(config: Config): Clash[] {
  return [...weakBrake(config), ...overloadedBus(config)];
}

function weakBrake({ safety }: Config): Clash[] {
  const amps = safety.estop_brake_current;
  if (amps === 'full' || amps >= DEFAULT_MOTOR_LIMIT_A) return [];
  const message =
    `the e-stop brakes with ${amps} A, which is weaker than letting go of the stick ` +
    `(up to the VESC's motor limit, ${DEFAULT_MOTOR_LIMIT_A} A by default); set safety.estop_brake_current to full`;
  const paths = ['estop_brake_current', 'brake_current'].map((key) => ['safety', key]);
  return [{ paths, message, warning: true }];
}

/** The share of the CAN bus that is in use at worst, while a stick moves and so changes every wheel's command. */
export function busLoad(config: Config): number {
  const { can, gamepad } = config;
  const wheelMotors = wheelsOf(config).reduce((sum, { steer }) => sum + (steer ? 2 : 1), 0);
  const stickHz = Math.min(1000 / gamepad.coalesce_interval_ms, FASTEST_PAD_HZ);
  const commandsPerS = wheelMotors * Math.max(stickHz, 25) + can.motors.length * 25;
  const reportsPerS = (wheelMotors + can.motors.length) * REPORTS_PER_S;
  return (commandsPerS * COMMAND_BITS + reportsPerS * FULL_FRAME_BITS) / can.bitrate;
}

function overloadedBus(config: Config): Clash[] {
  const load = busLoad(config);
  if (load <= MAX_LOAD) return [];
  const message =
    `commands and status frames can take ${Math.round(load * 100)}% of the CAN bus at ${config.can.bitrate / 1000} kbit/s, ` +
    'and VESCs would then look silent; raise can.bitrate or gamepad.coalesce_interval_ms';
  const paths = [
    ['can', 'bitrate'],
    ['can', 'motors'],
  ];
  return [{ paths, message, warning: true }];
}
