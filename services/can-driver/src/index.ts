import { defineActor, runActor, type Actor, type Service } from '@swervebus/bus';
import { maxCommandAgeMs } from '@swervebus/config';
import { READS, WRITES } from './context.ts';
import { Driver } from './driver.ts';
import { createPort, type CanPort } from './ports/index.ts';

export { astrayText } from './verdict.ts';
export { isPlausible, labelOf, motorSpecs, type MotorSpec } from './limits.ts';
export { Pinger } from './ping.ts';
export * from './ports/index.ts';

/** `can_msg` to VESC frames, and their status back, under the safety rules. */
export function canDriver(port: CanPort): Actor {
  return defineActor({
    name: 'can-driver',
    reads: READS,
    writes: WRITES,
    start: (context) => new Driver(context, port).start(),
  });
}

export const service: Service = {
  start(environment) {
    const { canPort, config } = environment;
    return runActor(canDriver(createPort(canPort, config.can, maxCommandAgeMs(config))), environment);
  },
};
