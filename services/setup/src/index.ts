import { defineActor, runActor, type Actor, type Service } from '@swervebus/bus';
import { join } from 'node:path';
import { fileOnDisk, type ConfigFile } from './config-file.ts';
import { READS, WRITES } from './context.ts';
import { SetupMachine } from './machine.ts';

export { fileOnDisk, type ConfigFile };

/** The guided set-up. It only asks and computes. The CAN driver moves the motors, and only while a button is held. */
export function setup(file: ConfigFile, onSaved: () => void = () => {}): Actor {
  return defineActor({
    name: 'setup',
    reads: READS,
    writes: WRITES,
    start: (context) => new SetupMachine(context, file, onSaved).start(),
  });
}

export const service: Service = {
  start(environment) {
    const { configFile, stateDir } = environment;
    const path = configFile ?? join(stateDir, 'rover.yaml');
    const howToRestart = configFile
      ? 'To use it, restart the services: docker compose restart'
      : `To use it, restart the services with --config ${path}`;
    return runActor(setup(fileOnDisk(path, howToRestart)), environment);
  },
};
