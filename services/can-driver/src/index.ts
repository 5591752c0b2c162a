import { join } from 'node:path';
import { defineActor, runActor, type Actor, type Service } from '@swervebus/bus';
import { maxCommandAgeMs } from '@swervebus/config';
import { READS, WRITES } from './context.ts';
import { Driver } from './driver.ts';
import { createPort, type CanPort } from './ports/index.ts';
import { fileBackups, memoryBackups, type Backups } from './settings/backups.ts';

export { outOfRangeText } from './verdict.ts';
export { isPlausible, labelOf, motorSpecs, type MotorSpec } from './limits.ts';
export { Pinger } from './ping.ts';
export * from './ports/index.ts';
export type { Backups } from './settings/backups.ts';
export { Conversation } from './settings/conversation.ts';
export { readVesc, settingsOf } from './settings/reading.ts';
export { isHarmlessApp, NEEDED_STATUS } from './settings/wanted.ts';

/** `can_msg` to VESC frames, and their status back, under the safety rules. */
export function canDriver(port: CanPort, backups: Backups = memoryBackups()): Actor {
  return defineActor({
    name: 'can-driver',
    reads: READS,
    writes: WRITES,
    start: (context) => new Driver(context, port, backups).start(),
  });
}

export const service: Service = {
  start(environment) {
    const { canPort, config, stateDir } = environment;
    const port = createPort(canPort, config.can, maxCommandAgeMs(config));
    const backups = fileBackups(join(stateDir, encodeURIComponent(config.namespace), 'vesc-backups'));
    return runActor(canDriver(port, backups), environment);
  },
};
