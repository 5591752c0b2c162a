import { isTopicName, type Kind } from '@swervebus/messages';
import * as z from 'zod';
import { withDerivedDefaults } from './derived-defaults.ts';
import { LaunchArgsSchema } from './launch-args.ts';
import { BrokerSection } from './sections/broker.ts';
import { CanSection } from './sections/can.ts';
import { DashboardSection } from './sections/dashboard.ts';
import { DriveSection } from './sections/drive.ts';
import { GamepadSection } from './sections/gamepad.ts';
import { HardwareSection } from './sections/hardware.ts';
import { MuxSection } from './sections/mux.ts';
import { OdometrySection } from './sections/odometry.ts';
import { RecorderSection } from './sections/recorder.ts';
import { RosSection } from './sections/ros.ts';
import { SafetySection } from './sections/safety.ts';
import { SimulatorSection } from './sections/simulator.ts';
import { TeleopSection } from './sections/teleop.ts';

const MAX_REQUEST_AGE_MS = 1000;

export const ConfigSchema = z.strictObject({
  namespace: z
    .string()
    .refine(isTopicName, 'must be letters, digits and _ . @ : ~ -, with / between levels')
    .default('rover')
    .describe('What every topic starts with.'),
  drive: DriveSection.prefault({}),
  safety: SafetySection.prefault({}),
  can: CanSection.prefault({}),
  gamepad: GamepadSection.prefault({}),
  teleop: TeleopSection.prefault({}),
  mux: MuxSection.prefault({}),
  odometry: OdometrySection.prefault({}),
  hardware: HardwareSection.prefault({}),
  launch_args: LaunchArgsSchema.default(() => ({})).describe(
    "Values for xacro's arguments, and for `$(var name)` in parameter files.",
  ),
  broker: BrokerSection.prefault({}),
  ros: RosSection.prefault({}),
  dashboard: DashboardSection.prefault({}),
  recorder: RecorderSection.prefault({}),
  simulator: SimulatorSection.prefault({}),
});

export type Config = z.output<typeof ConfigSchema>;
export type ConfigDraft = z.input<typeof ConfigSchema>;

/** A whole config from the keys that differ from the defaults. */
export function makeConfig(draft: ConfigDraft = {}): Config {
  return withDerivedDefaults(ConfigSchema.parse(draft), draft);
}

export function maxCommandAgeMs({ safety }: Config): number {
  return safety.max_command_age_ms ?? safety.command_timeout_ms / 2;
}

/** How late a message may be and still be acted on. Undefined for the kinds that make nothing happen. */
export function maxAgeMs(config: Config, kind: Kind | undefined): number | undefined {
  // A request can be large, and slow to send and read, so it gets longer than a command does.
  if (kind === 'request') return Math.max(maxCommandAgeMs(config), MAX_REQUEST_AGE_MS);
  return kind === 'command' ? maxCommandAgeMs(config) : undefined;
}
