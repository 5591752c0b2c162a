import { differentialSpeeds, differentialTwist, scaleTwist, type Twist } from '@swervebus/kinematics';
import * as z from 'zod';
import {
  defineController,
  ParameterError,
  type ControllerContext,
  type ControllerType,
} from '../../controller.ts';
import { jointOf, uniqueNames } from '../joint-lists.ts';
import { baseController, BaseParameters, cmdVelWiring, type Drivetrain } from './base.ts';
import { compareWithDrive } from './config-agreement.ts';
import { limiterOf } from './limit-parameters.ts';
import { DrivenWheels, refuseSharedJoint } from './wheels.ts';

const multiplier = z.number().positive().default(1);

const Parameters = BaseParameters.extend({
  left_wheel_names: uniqueNames.min(1),
  right_wheel_names: uniqueNames.min(1),
  wheel_separation: z.number().positive(),
  wheel_radius: z.number().positive(),
  wheels_per_side: z.int().optional(),
  wheel_separation_multiplier: multiplier,
  left_wheel_radius_multiplier: multiplier,
  right_wheel_radius_multiplier: multiplier,
  position_feedback: z.boolean().default(true),
  cmd_vel_timeout: z.number().min(0).default(0.5),
  tf_frame_prefix_enable: z.boolean().default(true),
});
type Parameters = z.output<typeof Parameters>;

export const differentialController: ControllerType = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    context.noEffect(['wheels_per_side'], 'the lists of wheel names say how many there are');
    if (parameters.open_loop) context.noEffect(['position_feedback'], 'open_loop is true');
    if (!parameters.tf_frame_prefix_enable)
      context.noEffect(['tf_frame_prefix'], 'tf_frame_prefix_enable is false');
    const tf_frame_prefix = parameters.tf_frame_prefix_enable ? parameters.tf_frame_prefix || '~' : '';
    const wiring = cmdVelWiring(context, timeoutOf(parameters, context));
    return baseController(
      drivetrain(parameters, context),
      { ...parameters, tf_frame_prefix },
      context,
      wiring,
    );
  },
});

/** In s. As in ROS, 0 turns the time-out off, but real motors must still stop when their sender goes silent. */
function timeoutOf(parameters: Parameters, context: ControllerContext): number {
  const { cmd_vel_timeout, left_wheel_names, right_wheel_names } = parameters;
  if (cmd_vel_timeout > 0) return cmd_vel_timeout;
  if ([...left_wheel_names, ...right_wheel_names].every((name) => jointOf(context, name).mocked))
    return Infinity;
  const { cmd_vel_timeout_ms } = context.config.safety;
  const instead = `there, the config's safety.cmd_vel_timeout_ms (${cmd_vel_timeout_ms} ms) applies`;
  context.warnAt(['cmd_vel_timeout'], `0 turns the time-out off, but not on real motors: ${instead}`);
  return cmd_vel_timeout_ms / 1000;
}

function sides(parameters: Parameters, context: ControllerContext): [DrivenWheels, DrivenWheels] {
  const left = { key: 'left_wheel_names', names: parameters.left_wheel_names };
  const right = { key: 'right_wheel_names', names: parameters.right_wheel_names };
  if (left.names.length !== right.names.length) {
    throw new ParameterError(
      [right.key],
      `has ${right.names.length} wheels, and ${left.key} has ${left.names.length}`,
    );
  }
  refuseSharedJoint(left, right);
  const closedLoop = parameters.position_feedback ? 'position' : 'velocity';
  const feedback = parameters.open_loop ? undefined : closedLoop;
  const radius = parameters.wheel_radius;
  return [
    new DrivenWheels(context, left, radius * parameters.left_wheel_radius_multiplier, feedback),
    new DrivenWheels(context, right, radius * parameters.right_wheel_radius_multiplier, feedback),
  ];
}

function drivetrain(parameters: Parameters, context: ControllerContext): Drivetrain {
  const [left, right] = sides(parameters, context);
  const separation = parameters.wheel_separation * parameters.wheel_separation_multiplier;
  const { differential, width } = context.config.drive;
  compareWithDrive(
    context,
    { key: 'wheel_separation', name: parameters.left_wheel_names[0] ?? '' },
    {
      configKey: 'drive.differential.wheel_separation',
      inConfig: differential.wheel_separation ?? width,
      here: separation,
    },
  );
  const linear = limiterOf(parameters.linear.x, ['linear', 'x'], context);
  const angular = limiterOf(parameters.angular.z, ['angular', 'z'], context);

  const wheelSpeeds = (twist: Twist): [number[], number[]] => {
    const speeds = differentialSpeeds(twist, separation);
    return [left.commands.map(() => speeds.left), right.commands.map(() => speeds.right)];
  };
  const feasible = (twist: Twist): Twist => {
    const [onLeft, onRight] = wheelSpeeds(twist);
    return scaleTwist(twist, Math.min(left.feasibleShare(onLeft), right.feasibleShare(onRight)));
  };

  return {
    wheels: [left, right],
    limiters: [linear, angular],
    measure: (period) =>
      differentialTwist({ left: mean(left.measure(period)), right: mean(right.measure(period)) }, separation),
    drive(wanted, period) {
      // A limiter that ramped up to a speed the wheels cannot reach would be late in braking.
      const goal = feasible({ vx: linear.bound(wanted.vx), vy: 0, wz: angular.bound(wanted.wz) });
      const twist = feasible({ vx: linear.next(goal.vx, period), vy: 0, wz: angular.next(goal.wz, period) });
      const [onLeft, onRight] = wheelSpeeds(twist);
      left.drive(onLeft);
      right.drive(onRight);
      return twist;
    },
  };
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
