import { didYouMean, Refusal } from '@swervebus/messages';
import * as z from 'zod';
import { defineController, ParameterError, type ControllerType } from '../../controller.ts';
import { jointOf, rangeOf, uniqueNames } from '../joint-lists.ts';
import { Pid, PidGains } from '../pid/pid.ts';
import { serveGripperCommand, serveParallelGripperCommand } from './actions.ts';
import { Gripper, GripperParameters, type Actuator } from './gripper.ts';

/** Commands a position, and leaves the effort to the hardware. */
export const positionGripperController: ControllerType = defineController({
  parameters: GripperParameters,
  configure(parameters, context) {
    if (parameters.max_effort > 0)
      context.noEffect(['max_effort'], 'this type commands only a position, so the hardware sets the effort');
    const position = context.command(`${parameters.joint}/position`);
    const actuator: Actuator = {
      drive(grip) {
        position.value = grip.position;
        return grip.maxEffort ?? parameters.max_effort;
      },
      release: () => void (position.value = NaN),
    };
    const gripper = new Gripper(actuator, parameters, context);
    serveGripperCommand(gripper, context);
    return gripper;
  },
});

/** Closes the position loop itself, within the goal's effort. */
export const effortGripperController: ControllerType = defineController({
  parameters: GripperParameters.extend({ gains: z.record(z.string(), PidGains).default({}) }),
  configure(parameters, context) {
    const { joint, max_effort } = parameters;
    for (const name of Object.keys(parameters.gains))
      if (name !== joint)
        context.noEffect(['gains', name], `it is not the joint${didYouMean(name, [joint])}`);
    const gains = parameters.gains[joint] ?? PidGains.parse({});
    if (gains.p === 0) context.log.warn(`gains.${joint}.p is 0, so the gripper will not move`);
    // In ROS this controller has no integral term unless `i_clamp` is set.
    const pid = new Pid({ i_clamp: 0, ...gains });
    const effort = context.command(`${joint}/effort`);
    const jointLimit = jointOf(context, joint).limits.effort;
    const actuator: Actuator = {
      drive(grip, { position, velocity }, period) {
        const limit = Math.min(grip.maxEffort ?? max_effort, jointLimit);
        const output = pid.next({ error: grip.position - position, errorRate: -velocity, limit }, period);
        effort.value = output;
        return output;
      },
      release() {
        effort.value = NaN;
        pid.reset();
      },
    };
    const gripper = new Gripper(actuator, parameters, context);
    serveGripperCommand(gripper, context, (goalEffort) => {
      if ((goalEffort ?? max_effort) === 0)
        throw new Refusal(
          'is 0, and so is the parameter max_effort: nothing would move',
          'command.max_effort',
        );
    });
    return gripper;
  },
});

/** Commands a position, and hands the goal's limits to hardware that has interfaces for them. */
export const parallelGripperController: ControllerType = defineController({
  parameters: GripperParameters.extend({
    state_interfaces: uniqueNames.default(['position', 'velocity']),
    max_effort_interface: z.string().default(''),
    max_effort: z.number().min(0).default(10),
    max_velocity_interface: z.string().default(''),
    max_velocity: z.number().min(0).default(0.1),
  }),
  configure(parameters, context) {
    const { joint, state_interfaces } = parameters;
    if (!state_interfaces.includes('position') || !state_interfaces.includes('velocity'))
      throw new ParameterError(['state_interfaces'], 'must include position and velocity');
    for (const kind of state_interfaces) context.state(`${joint}/${kind}`);

    /** Returns a function that commands a limit, and returns what it commanded. */
    const limitWriter = (key: 'max_effort' | 'max_velocity'): ((limit: number | undefined) => number) => {
      const name = parameters[`${key}_interface`];
      if (!name) {
        context.noEffect([key], `no ${key}_interface is named`);
        return () => 0;
      }
      const command = context.command(name);
      const [, ceiling] = rangeOf(context, name);
      return (limit) => (command.value = Math.min(limit ?? parameters[key], ceiling));
    };
    const position = context.command(`${joint}/position`);
    const [limitEffort, limitVelocity] = [limitWriter('max_effort'), limitWriter('max_velocity')];
    const actuator: Actuator = {
      drive(grip) {
        position.value = grip.position;
        limitVelocity(grip.maxVelocity);
        return limitEffort(grip.maxEffort);
      },
      release() {
        position.value = NaN;
        limitVelocity(NaN);
        limitEffort(NaN);
      },
    };
    const gripper = new Gripper(actuator, parameters, context);
    serveParallelGripperCommand(gripper, joint, context);
    return gripper;
  },
});
