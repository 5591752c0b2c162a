import type { Config } from '@swervebus/config';
import type { ros } from '@swervebus/messages';

export type Settings = Config['teleop'];

/** The velocity that a `joy` asks for, or undefined while no enable button is held. */
export function twistFor({ axes, buttons }: ros.Joy, settings: Settings): ros.Twist | undefined {
  // As in teleop_twist_joy, turbo needs no second button.
  const turbo = Boolean(buttons[settings.enable_turbo_button]);
  if (!turbo && settings.require_enable_button && !buttons[settings.enable_button]) return undefined;

  const linearScales = turbo ? settings.scale_linear_turbo : settings.scale_linear;
  const angularScales = turbo ? settings.scale_angular_turbo : settings.scale_angular;
  const linear = (key: keyof typeof linearScales): number =>
    (axes[settings.axis_linear[key]] ?? 0) * linearScales[key];
  const angular = (key: keyof typeof angularScales): number =>
    (axes[settings.axis_angular[key]] ?? 0) * angularScales[key];

  const yawSign = settings.inverted_reverse && linear('x') < 0 ? -1 : 1;
  return {
    linear: { x: linear('x'), y: linear('y'), z: linear('z') },
    angular: { x: angular('roll'), y: angular('pitch'), z: yawSign * angular('yaw') },
  };
}

export function isStill({ linear, angular }: ros.Twist): boolean {
  return [linear, angular].every(({ x, y, z }) => x === 0 && y === 0 && z === 0);
}
