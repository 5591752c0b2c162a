import { isTopicName } from '@swervebus/messages';
import * as z from 'zod';
import { BrokerSection } from './sections/broker.ts';
import { CanSection } from './sections/can.ts';
import { DashboardSection } from './sections/dashboard.ts';
import { DriveSection } from './sections/drive.ts';
import { GamepadSection } from './sections/gamepad.ts';
import { MuxSection } from './sections/mux.ts';
import { OdometrySection } from './sections/odometry.ts';
import { RecorderSection } from './sections/recorder.ts';
import { RosSection } from './sections/ros.ts';
import { SafetySection } from './sections/safety.ts';
import { SimulatorSection } from './sections/simulator.ts';
import { TeleopSection } from './sections/teleop.ts';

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
  return ConfigSchema.parse(draft);
}

export function maxCommandAgeMs({ safety }: Config): number {
  return safety.max_command_age_ms ?? safety.command_timeout_ms / 2;
}
