import { didYouMean } from '@swervebus/messages';
import * as z from 'zod';
import { ParameterError, type ControllerContext } from '../../controller.ts';
import { uniqueNames } from '../joint-lists.ts';
import { PidGains } from '../pid/pid.ts';

const size = z.number().min(0).default(0);

export const Gains = PidGains.extend({
  ff_velocity_scale: z.number().default(0),
  angle_wraparound: z.boolean().default(false),
  normalize_error: z.boolean().default(false),
});

const JointConstraints = z.strictObject({ trajectory: size, goal: size, max_deceleration_on_cancel: size });

/** A joint's section. Anything else in its place is left for `reportUnused` to name. */
function section<Schema extends z.ZodType>(schema: Schema): z.ZodType<z.output<Schema> | undefined> {
  return z.preprocess((value) => (value instanceof Object ? value : undefined), schema.optional());
}

const commonConstraints = {
  stopped_velocity_tolerance: z.number().min(0).default(0.01),
  goal_time: size,
  decelerate_on_cancel: z.boolean().default(false),
};

export const Parameters = z.strictObject({
  joints: uniqueNames.min(1),
  command_joints: uniqueNames.default([]),
  command_interfaces: z.array(z.enum(['position', 'velocity', 'acceleration', 'effort'])).min(1),
  state_interfaces: z.array(z.enum(['position', 'velocity', 'acceleration', 'effort'])).min(1),
  allow_partial_joints_goal: z.boolean().default(false),
  allow_integration_in_goal_trajectories: z.boolean().default(false),
  allow_nonzero_velocity_at_trajectory_end: z.boolean().optional(),
  open_loop_control: z.boolean().default(false),
  interpolate_from_desired_state: z.boolean().default(false),
  set_last_command_interface_value_as_state_on_activation: z.boolean().default(true),
  interpolation_method: z.enum(['splines', 'none']).default('splines'),
  action_monitor_rate: z.number().min(0.1).default(20),
  state_publish_rate: z.number().min(0).default(50),
  cmd_timeout: size,
  stop_trajectory_duration: size,
  speed_scaling: z
    .strictObject({
      initial_scaling_factor: z.number().min(0).default(1),
      state_interface: z.string().default(''),
    })
    .prefault({}),
  gains: z.record(z.string(), section(Gains)).default({}),
  constraints: z.object(commonConstraints).catchall(section(JointConstraints)).prefault({}),
});
export type Parameters = z.output<typeof Parameters>;

/** In the order of `joints`. */
export function jointConstraints({ joints, constraints }: Parameters): z.output<typeof JointConstraints>[] {
  return joints.map((name) => constraints[name] ?? JointConstraints.parse({}));
}

/** With no position to command, the controller closes the position loop itself. */
export function usesPid({ command_interfaces: commands, open_loop_control }: Parameters): boolean {
  return !commands.includes('position') && (commands.includes('effort') || !open_loop_control);
}

const COMMAND_SETS = [
  'position',
  'velocity',
  'effort',
  'position, velocity',
  'effort, position',
  'acceleration, position, velocity',
];

/** Throws a ParameterError for settings that cannot work together. */
export function checkParameters(parameters: Parameters): void {
  const { joints, command_joints, command_interfaces, state_interfaces: states } = parameters;
  if (command_joints.length > 0 && command_joints.length !== joints.length) {
    throw new ParameterError(
      ['command_joints'],
      `has ${command_joints.length} names for ${joints.length} joints`,
    );
  }
  if (!COMMAND_SETS.includes(command_interfaces.toSorted().join(', '))) {
    const sets = COMMAND_SETS.map((set) => `[${set}]`).join(', ');
    throw new ParameterError(['command_interfaces'], `must be one of ${sets}`);
  }
  if (!states.includes('position')) throw new ParameterError(['state_interfaces'], 'must include position');
  if (!states.includes('velocity') && (states.includes('acceleration') || usesPid(parameters))) {
    const cause = 'must include velocity, to read acceleration or to command velocity or effort alone';
    throw new ParameterError(['state_interfaces'], cause);
  }
  const unbraked = jointConstraints(parameters).findIndex((joint) => joint.max_deceleration_on_cancel === 0);
  if (parameters.constraints.decelerate_on_cancel && unbraked >= 0) {
    const cause = `needs constraints.${joints[unbraked]}.max_deceleration_on_cancel above 0`;
    throw new ParameterError(['constraints', 'decelerate_on_cancel'], cause);
  }
}

export function reportUnused(parameters: Parameters, context: ControllerContext): void {
  const { joints, constraints, state_interfaces: states } = parameters;
  for (const group of ['gains', 'constraints'] as const) {
    const common = group === 'constraints' ? Object.keys(commonConstraints) : [];
    for (const [key, value] of Object.entries(parameters[group])) {
      if (common.includes(key) || (joints.includes(key) && value !== undefined)) continue;
      const others = [...joints, ...common].filter((name) => name !== key);
      context.noEffect([group, key], `it is not a section for one of the joints${didYouMean(key, others)}`);
    }
  }
  for (const joint of joints) {
    if (!constraints.decelerate_on_cancel) {
      context.noEffect(['constraints', joint, 'max_deceleration_on_cancel'], 'decelerate_on_cancel is false');
    }
    if (usesPid(parameters)) continue;
    for (const gain of Object.keys(Gains.shape)) {
      if (gain === 'angle_wraparound' || gain === 'normalize_error') continue;
      context.noEffect(['gains', joint, gain], 'the hardware closes the loop for these command interfaces');
    }
  }
  if (!states.includes('velocity')) {
    context.noEffect(['constraints', 'stopped_velocity_tolerance'], 'state_interfaces has no velocity');
  }
  if (states.includes('effort')) {
    context.noEffect(['state_interfaces', states.indexOf('effort')], 'measured effort is not used');
  }
  if (parameters.cmd_timeout > 0 && parameters.cmd_timeout <= constraints.goal_time) {
    context.noEffect(['cmd_timeout'], 'it is not longer than constraints.goal_time');
  }
  if (parameters.set_last_command_interface_value_as_state_on_activation) {
    const key = 'set_last_command_interface_value_as_state_on_activation';
    context.noEffect([key], 'the controller always starts from the measured positions');
  }
}
