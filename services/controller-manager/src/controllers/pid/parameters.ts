import { didYouMean } from '@swervebus/messages';
import * as z from 'zod';
import { ParameterError, type ControllerContext } from '../../controller.ts';
import { uniqueNames } from '../joint-lists.ts';
import { PidGains } from './pid.ts';

export const Gains = PidGains.extend({
  feedforward_gain: z.number().default(0),
  angle_wraparound: z.boolean().default(false),
  antiwindup: z.boolean().optional(),
  save_i_term: z.boolean().optional(),
  activate_state_publisher: z.boolean().optional(),
});
export type Gains = z.output<typeof Gains>;

export const Parameters = z.strictObject({
  dof_names: uniqueNames.min(1),
  reference_and_state_dof_names: uniqueNames.default([]),
  command_interface: z.string().min(1),
  reference_and_state_interfaces: uniqueNames.min(1).max(2),
  set_current_state_as_first_setpoint: z.boolean().default(true),
  use_external_measured_states: z.boolean().default(false),
  enable_feedforward: z.boolean().default(true),
  /** In s; 0 turns the time-out off. Defaults to the config's `safety.cmd_vel_timeout_ms`. */
  command_timeout: z.number().min(0).optional(),
  gains: z.record(z.string(), Gains).default({}),
});
export type Parameters = z.output<typeof Parameters>;

/** Throws a ParameterError for settings that cannot work together, and reports those that change nothing. */
export function checkParameters(parameters: Parameters, context: ControllerContext): void {
  const { dof_names, reference_and_state_dof_names: stateNames } = parameters;
  if (stateNames.length > 0 && stateNames.length !== dof_names.length) {
    const cause = `has ${stateNames.length} names, and dof_names has ${dof_names.length}`;
    throw new ParameterError(['reference_and_state_dof_names'], cause);
  }
  for (const [name, gains] of Object.entries(parameters.gains)) {
    if (!dof_names.includes(name))
      context.noEffect(['gains', name], `it is not one of dof_names${didYouMean(name, dof_names)}`);
    for (const term of ['i', 'u'] as const) {
      if ((gains[`${term}_clamp_min`] ?? -Infinity) > (gains[`${term}_clamp_max`] ?? Infinity))
        throw new ParameterError(['gains', name, `${term}_clamp_min`], `is above ${term}_clamp_max`);
    }
    if (gains.antiwindup === false)
      context.noEffect(['gains', name, 'antiwindup'], 'only `antiwindup_strategy: none` turns it off');
    if (gains.save_i_term)
      context.noEffect(['gains', name, 'save_i_term'], 'the integral always starts from zero');
    if (gains.activate_state_publisher)
      context.noEffect(['gains', name, 'activate_state_publisher'], 'controller_state has every joint');
  }
}
