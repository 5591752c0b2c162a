import { JOY_AXES, JOY_BUTTONS, type JoyAxis, type JoyButton, type Sticks } from '@swervebus/messages';

/** Sticks and the d-pad run −1…1 with right and down positive, as pads send them. Triggers run 0…1. */
export type Axes = Readonly<Record<JoyAxis, number>>;

/** Where every control of a pad is, under the names that an Xbox pad gives them. */
export interface Controls {
  readonly axes: Axes;
  /** The buttons that are held, in the order of JOY_BUTTONS. */
  readonly held: readonly JoyButton[];
}

export const AT_REST: Controls = {
  axes: { LX: 0, LY: 0, LT: 0, RX: 0, RY: 0, RT: 0, DX: 0, DY: 0 },
  held: [],
};

export function isTrigger(axis: JoyAxis): boolean {
  return axis === 'LT' || axis === 'RT';
}

export function axesOffRest({ axes }: Controls, deadzone: number): JoyAxis[] {
  return JOY_AXES.filter((axis) => !(Math.abs(axes[axis]) <= deadzone));
}

export function isAtRest(controls: Controls, deadzone: number): boolean {
  return axesOffRest(controls, deadzone).length === 0;
}

/** Zero inside the dead zone, and rising from there without a step. Four decimals hold all that a pad resolves. */
function beyond(deadzone: number, value: number): number {
  const size = Math.max(0, Math.abs(value) - deadzone) / (1 - deadzone);
  return Math.round(Math.sign(value) * size * 1e4) / 1e4 || 0;
}

export function toSticks({ axes }: Controls, deadzone: number): Sticks {
  const trigger = (pull: number): number => beyond(0, 2 * beyond(deadzone, pull) - 1);
  return [beyond(deadzone, -axes.LY), beyond(deadzone, axes.RX), trigger(axes.LT), trigger(axes.RT)];
}

/** As joy_node has them: left and up are +1, and a trigger runs from +1 when released to −1. */
export function toJoyAxes({ axes }: Controls, deadzone: number): number[] {
  return JOY_AXES.map((axis) => beyond(deadzone, isTrigger(axis) ? 1 - 2 * axes[axis] : -axes[axis]));
}

export function toJoyButtons(held: readonly JoyButton[]): number[] {
  return JOY_BUTTONS.map((button) => Number(held.includes(button)));
}
