import { createLogger, runActor, type Actor, type Service } from '@swervebus/bus';
import { InputError, teleopButtons, teleopFaults, withPadParams } from '@swervebus/config';
import { isTopicName, quote, topics } from '@swervebus/messages';
import { idleTeleop, teleopActor } from './actor.ts';
import type { Settings } from './twist.ts';

export { teleopActor };

const ANNOUNCE_MS = 1000;

export const service: Service = {
  flags: {
    params: "a ROS parameter file with teleop_twist_joy's parameters; it switches teleop on",
    remap: 'joy:=NAME or cmd_vel:=NAME',
  },
  start(environment, { params, remap = [] }) {
    const config = withPadParams(environment, 'teleop', params);
    const settings = remap.reduce(remapped, config.teleop);
    const log = createLogger('teleop');
    if (!settings.enabled) {
      log.info('idle: the sticks drive by `swerve` until teleop.enabled is set');
      return runActor(idleTeleop, environment);
    }
    for (const { key, message, fatal } of teleopFaults(settings)) {
      if (fatal) throw new InputError(`${key} ${message}`);
      log.warn(`${key} ${message}`);
    }
    if (
      config.gamepad.autorepeat_rate * (settings.joy_timeout_ms ?? config.safety.command_timeout_ms) <=
      1000
    )
      log.warn(
        'autorepeat_rate is too low for teleop.joy_timeout_ms: a stick held still will stop the robot',
      );
    return runActor(announcingButtons(teleopActor(settings), settings), environment);
  },
};

/** Tells the gamepad service, which may not have been given the same file, which buttons drive. */
function announcingButtons(actor: Actor, settings: Settings): Actor {
  return {
    ...actor,
    writes: [...actor.writes, topics.teleopButtons],
    start(context) {
      const announce = (): void =>
        context.publish(topics.teleopButtons, { buttons: teleopButtons(settings) });
      announce();
      context.every(ANNOUNCE_MS, announce);
      context.onStop(() => context.clear(topics.teleopButtons));
      actor.start(context);
    },
  };
}

function remapped(settings: Settings, rule: string): Settings {
  const [, from, to = ''] = /^\/?(joy|cmd_vel):=\/?(.*)$/.exec(rule) ?? [];
  if (!isTopicName(to)) throw new InputError(`--remap takes joy:=NAME or cmd_vel:=NAME, not ${quote(rule)}`);
  return { ...settings, [from === 'joy' ? 'joy_topic' : 'cmd_vel_topic']: to };
}
