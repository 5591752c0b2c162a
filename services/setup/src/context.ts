import type { Context } from '@swervebus/bus';
import { topics } from '@swervebus/messages';

export const READS = [topics.setupBench, topics.safetyState, topics.imu] as const;
export const WRITES = [topics.setupState] as const;
export type SetupContext = Context<(typeof READS)[number], (typeof WRITES)[number]>;
