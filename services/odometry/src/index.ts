import { runActor, type Service } from '@swervebus/bus';
import { odometry } from './actor.ts';
import { loadDescription } from './description/load.ts';

export { loadDescription, odometry };

export const service: Service = {
  start: async (environment) => runActor(odometry(await loadDescription(environment)), environment),
};
