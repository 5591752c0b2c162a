import { createLogger, runActor, type Environment, type Running, type Service } from '@swervebus/bus';
import { simulator } from './actor.ts';
import { Adapter } from './adapter.ts';
import { World } from './world.ts';

export type { Link } from './adapter.ts';
export type { TruePose, TrueTwist } from './body.ts';
export { scramble, type Quirks } from './scramble.ts';
export { simulator, World };

export interface RunningSimulator extends Running {
  readonly port: number;
  /** What to give the CAN driver as its CAN_PORT. */
  readonly canPort: string;
}

/** Listens on `environment.canPort`. With port 0 it picks a free one. */
export async function startSimulator(
  environment: Environment,
  world: World = new World(environment.config),
): Promise<RunningSimulator> {
  const log = createLogger('simulator');
  const adapter = new Adapter(environment.canPort, log, environment.config.simulator.bitrate);
  await adapter.listen();
  log.info('listening', { address: adapter.address });
  world.chock();
  const running = runActor(simulator(world, adapter), environment);
  return {
    port: adapter.port,
    canPort: adapter.address,
    ready: running.ready,
    async stop() {
      await running.stop();
      adapter.setUp(false);
    },
  };
}

export const service: Service = { start: (environment) => startSimulator(environment) };
