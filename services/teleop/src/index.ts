import { createLogger, runActor, type Service } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { idleTeleop, teleopActor } from './actor.ts';
import { triggerWarnings } from './twist.ts';

export { teleopActor };

export const service: Service = {
  start(environment) {
    const settings = environment.config.teleop;
    if (!settings.enabled) return runActor(idleTeleop, environment);
    for (const warning of triggerWarnings(settings)) {
      if (!settings.require_enable_button)
        throw new InputError(`${warning}: with no enable button, the robot would drive off by itself`);
      createLogger('teleop').warn(`${warning}: the enable button alone will move the robot`);
    }
    return runActor(teleopActor(settings), environment);
  },
};
