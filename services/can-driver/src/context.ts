import type { Context } from '@swervebus/bus';
import { topics } from '@swervebus/messages';

/** The driver also watches the topics under `mux.topics`. */
export const READS = [
  topics.canMsg,
  topics.estop,
  topics.safetyState,
  topics.shutOut,
  topics.swerve,
  topics.cmdVel,
  topics.driveState,
  topics.padState,
  topics.setupHold,
] as const;
export const WRITES = [
  topics.vescStatus,
  topics.safetyState,
  topics.shutOut,
  topics.hardwareStatus,
  topics.setupBench,
] as const;
export type DriverContext = Context<(typeof READS)[number], (typeof WRITES)[number]>;
