import { JOY_AXES, JOY_BUTTONS } from '@swervebus/messages';
import type { Config } from './schema.ts';

type Settings = Config['teleop'];

/** What is wrong with one of teleop's keys. The service and `swervebus check` both report these. */
export interface TeleopFault {
  readonly key: string;
  readonly message: string;
  /** The service refuses to start. */
  readonly fatal: boolean;
}

export function teleopFaults(settings: Settings): TeleopFault[] {
  return [...axisFaults(settings), ...buttonFaults(settings)];
}

function axisFaults(settings: Settings): TeleopFault[] {
  return (['linear', 'angular'] as const).flatMap((kind) => {
    const scales: Record<string, number>[] = [settings[`scale_${kind}`]];
    if (settings.enable_turbo_button >= 0) scales.push(settings[`scale_${kind}_turbo`]);
    return Object.entries(settings[`axis_${kind}`])
      .filter(([name]) => scales.some((scale) => scale[name]))
      .flatMap(([name, axis]) => {
        const key = `axis_${kind}.${name}`;
        if (axis >= JOY_AXES.length) return beyond(key, axis, 'axes', JOY_AXES.length);
        if (!['LT', 'RT'].includes(JOY_AXES[axis] ?? '')) return [];
        // A released trigger is +1, which asks for full speed.
        const fatal = !settings.require_enable_button;
        const result = fatal
          ? 'with no enable button, the robot would drive off by itself'
          : 'the enable button alone will move the robot';
        const message = `is ${axis}, the trigger ${JOY_AXES[axis]}, which reads +1 when released: ${result}`;
        return { key, message, fatal };
      });
  });
}

function buttonFaults(settings: Settings): TeleopFault[] {
  return (['enable_button', 'enable_turbo_button'] as const)
    .filter((key) => key !== 'enable_button' || settings.require_enable_button)
    .filter((key) => settings[key] >= JOY_BUTTONS.length)
    .map((key) => beyond(key, settings[key], 'buttons', JOY_BUTTONS.length));
}

/** Only a warning, since `joy` may come from another program, with a longer list. */
function beyond(key: string, index: number, list: string, length: number): TeleopFault {
  const message = `is ${index}, but the gamepad service's ${list} are 0 to ${length - 1}, so no pad here reaches it`;
  return { key, message, fatal: false };
}
