import { mecanumSpeeds, mecanumTwist, scaleTwist, STILL, type Twist } from '@swervebus/kinematics';
import { at, topics } from '@swervebus/messages';
import * as z from 'zod';
import {
  defineController,
  ParameterError,
  type ControllerContext,
  type ControllerType,
} from '../../controller.ts';
import { baseController, BaseParameters, steeringWiring, type Drivetrain } from './base.ts';
import { AxisLimits, limiterOf } from './limit-parameters.ts';
import { covarianceDiagonal, twistMessage } from './odometry.ts';
import { DrivenWheels, valuesOf } from './wheels.ts';

const CORNERS = ['front_left', 'front_right', 'rear_right', 'rear_left'] as const;
const CHAIN_NAMES = { vx: 'linear/x/velocity', vy: 'linear/y/velocity', wz: 'angular/z/velocity' };

const commandJoint = z.string().min(1);
const stateJoint = z.string().default('');
const offset = z.number().default(0);
const covariance = covarianceDiagonal.default([0.1, 0.1, 0.1, 0.1, 0.1, 0.1]);

const Parameters = BaseParameters.extend({
  front_left_wheel_command_joint_name: commandJoint,
  front_right_wheel_command_joint_name: commandJoint,
  rear_right_wheel_command_joint_name: commandJoint,
  rear_left_wheel_command_joint_name: commandJoint,
  front_left_wheel_state_joint_name: stateJoint,
  front_right_wheel_state_joint_name: stateJoint,
  rear_right_wheel_state_joint_name: stateJoint,
  rear_left_wheel_state_joint_name: stateJoint,
  kinematics: z.strictObject({
    wheels_radius: z.number().positive(),
    sum_of_robot_center_projection_on_X_Y_axis: z.number().positive(),
    base_frame_offset: z.strictObject({ x: offset, y: offset, theta: offset }).prefault({}),
  }),
  reference_timeout: z.number().min(0).default(0),
  tf_frame_prefix_enable: z.boolean().default(true),
  linear: z.strictObject({ x: AxisLimits, y: AxisLimits }).prefault({}),
  velocity_rolling_window_size: BaseParameters.shape.velocity_rolling_window_size.unwrap().default(1),
  pose_covariance_diagonal: covariance,
  twist_covariance_diagonal: covariance,
  publish_rate: z.number().positive().default(100),
});
type Parameters = z.output<typeof Parameters>;

export const mecanumController: ControllerType = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    if (!parameters.tf_frame_prefix_enable)
      context.noEffect(['tf_frame_prefix'], 'tf_frame_prefix_enable is false');
    if (parameters.reference_timeout === 0)
      context.log.info('reference_timeout is 0, so each command on its topic lasts for one update');
    const tf_frame_prefix = parameters.tf_frame_prefix_enable ? parameters.tf_frame_prefix || '~' : '';
    const wiring = steeringWiring(context, parameters.reference_timeout, true);
    return baseController(drivetrain(parameters, context), { ...parameters, tf_frame_prefix }, context, {
      ...wiring,
      reference: { ...wiring.reference, chainNames: CHAIN_NAMES },
    });
  },
});

function wheelsOf(parameters: Parameters, context: ControllerContext): DrivenWheels {
  const keys = CORNERS.map((corner) => `${corner}_wheel_command_joint_name` as const);
  const names = keys.map((key) => parameters[key]);
  for (const [index, key] of keys.entries()) {
    const first = names.indexOf(parameters[key]);
    if (first < index) throw new ParameterError([key], `${parameters[key]} is ${keys[first]} too`);
  }
  const stateNames = CORNERS.map(
    (corner) =>
      parameters[`${corner}_wheel_state_joint_name`] || parameters[`${corner}_wheel_command_joint_name`],
  );
  const joints = { key: 'front_left_wheel_command_joint_name', names, stateNames };
  return new DrivenWheels(context, joints, parameters.kinematics.wheels_radius, 'velocity');
}

function drivetrain(parameters: Parameters, context: ControllerContext): Drivetrain {
  const wheels = wheelsOf(parameters, context);
  const { sum_of_robot_center_projection_on_X_Y_axis: leverArm, base_frame_offset } = parameters.kinematics;
  const { x, y, theta } = base_frame_offset;
  const geometry = { leverArm, baseFrame: { x, y, yaw: theta } };
  const forward = limiterOf(parameters.linear.x, ['linear', 'x'], context);
  const sideways = limiterOf(parameters.linear.y, ['linear', 'y'], context);
  const angular = limiterOf(parameters.angular.z, ['angular', 'z'], context);
  const limiters = [forward, sideways, angular];
  const feasibleShare = (twist: Twist): number => wheels.feasibleShare(mecanumSpeeds(twist, geometry));
  const stateTopic = at(topics.controllerState, context.name);
  let reference = STILL;

  return {
    wheels: [wheels],
    limiters,
    measure(period) {
      const [frontLeft = NaN, frontRight = NaN, rearRight = NaN, rearLeft = NaN] = wheels.measure(period);
      return mecanumTwist([frontLeft, frontRight, rearRight, rearLeft], geometry);
    },
    drive(wanted, period) {
      reference = wanted;
      const bounded = {
        vx: forward.bound(wanted.vx),
        vy: sideways.bound(wanted.vy),
        wz: angular.bound(wanted.wz),
      };
      // A limiter that ramped up to a speed the wheels cannot reach would be late in braking.
      const goal = scaleTwist(bounded, feasibleShare(bounded));
      const ramped = {
        vx: forward.next(goal.vx, period),
        vy: sideways.next(goal.vy, period),
        wz: angular.next(goal.wz, period),
      };
      const share = feasibleShare(ramped);
      for (const limiter of limiters) limiter.scale(share);
      const twist = scaleTwist(ramped, share);
      wheels.drive(mecanumSpeeds(twist, geometry));
      return twist;
    },
    publishState() {
      const [frontLeft = NaN, frontRight = NaN, rearRight = NaN, rearLeft = NaN] = valuesOf(wheels.states);
      context.publish(stateTopic, {
        header: { stamp: context.stamp() },
        front_left_wheel_velocity: frontLeft,
        front_right_wheel_velocity: frontRight,
        back_right_wheel_velocity: rearRight,
        back_left_wheel_velocity: rearLeft,
        reference_velocity: twistMessage(reference),
      });
    },
  };
}
