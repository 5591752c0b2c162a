import {
  fitTwist,
  moduleState,
  nearest,
  scaleTwist,
  wrapAngle,
  type ModuleState,
  type Point,
  type Twist,
} from '@swervebus/kinematics';
import * as z from 'zod';
import {
  defineController,
  ParameterError,
  type ControllerContext,
  type ControllerType,
} from '../../controller.ts';
import { uniqueNames } from '../joint-lists.ts';
import { baseController, BaseParameters, steeringWiring, type Drivetrain } from './base.ts';
import { AxisLimits, limiterOf } from './limit-parameters.ts';
import {
  alignedShare,
  DrivenWheels,
  publishSteeringState,
  refuseSharedJoint,
  SteeringJoints,
  valuesOf,
  warnIfLeftComesFirst,
  type JointList,
} from './wheels.ts';

const fourJoints = uniqueNames.length(4, 'needs four joints: front right, front left, rear right, rear left');

const Parameters = BaseParameters.extend({
  traction_joints_names: fourJoints,
  traction_joints_state_names: fourJoints.optional(),
  steering_joints_names: fourJoints,
  steering_joints_state_names: fourJoints.optional(),
  wheelbase: z.number().positive(),
  track_width: z.number().positive(),
  traction_wheels_radius: z.number().positive(),
  reference_timeout: z.number().min(0).default(0.5),
  position_feedback: z.boolean().default(false),
  reduce_wheel_speed_until_steering_reached: z.boolean().default(true),
  linear: z.strictObject({ x: AxisLimits, y: AxisLimits }).prefault({}),
});
type Parameters = z.output<typeof Parameters>;

/** A URDF that writes ±1.57 means half a turn. */
const LEAST_TRAVEL = Math.PI - 0.01;

export const swerveController: ControllerType = defineController({
  parameters: Parameters,
  configure(parameters, context) {
    if (parameters.open_loop)
      context.noEffect(['reduce_wheel_speed_until_steering_reached'], 'open_loop is true');
    const wiring = steeringWiring(context, parameters.reference_timeout, true);
    return baseController(drivetrain(parameters, context), parameters, context, wiring);
  },
});

function modules(parameters: Parameters, context: ControllerContext): [DrivenWheels, SteeringJoints] {
  const list = (role: 'traction' | 'steering'): JointList => ({
    key: `${role}_joints_names`,
    names: parameters[`${role}_joints_names`],
    stateNames: parameters[`${role}_joints_state_names`],
  });
  const [traction, steering] = [list('traction'), list('steering')];
  refuseSharedJoint(traction, steering);
  for (const each of [traction, steering]) warnIfLeftComesFirst(context, each);
  const feedback = parameters.position_feedback ? 'position' : 'velocity';
  const wheels = new DrivenWheels(context, traction, parameters.traction_wheels_radius, feedback);
  const joints = new SteeringJoints(context, steering);
  joints.ranges.forEach(({ min, max }, index) => {
    if (max - min >= LEAST_TRAVEL) return;
    const cause = `${steering.names[index]} turns from ${min} to ${max} rad, and a swerve module needs half a turn`;
    throw new ParameterError([steering.key, index], cause);
  });
  return [wheels, joints];
}

function drivetrain(parameters: Parameters, context: ControllerContext): Drivetrain {
  const [wheels, steering] = modules(parameters, context);
  const positions: Point[] = [1, -1].flatMap((front) =>
    [-1, 1].map((left) => ({
      x: (front * parameters.wheelbase) / 2,
      y: (left * parameters.track_width) / 2,
    })),
  );
  const forward = limiterOf(parameters.linear.x, ['linear', 'x'], context);
  const sideways = limiterOf(parameters.linear.y, ['linear', 'y'], context);
  const angular = limiterOf(parameters.angular.z, ['angular', 'z'], context);
  const limiters = [forward, sideways, angular];
  const waitsForSteering = parameters.reduce_wheel_speed_until_steering_reached && !parameters.open_loop;

  /** Each module steers the shortest way from its last command. A module at zero speed keeps its angle. */
  const statesFor = (twist: Twist): ModuleState[] => {
    const last = valuesOf(steering.commands);
    return steering.ranges.map((travel, index) => {
      const angle = last[index] ?? NaN;
      const state = moduleState(twist, positions[index] ?? { x: 0, y: 0 }, angle);
      return state.speed === 0 ? state : nearest(state, angle || 0, travel);
    });
  };
  const speedsOf = (states: readonly ModuleState[]): number[] => states.map(({ speed }) => speed);
  const feasible = (twist: Twist): Twist =>
    scaleTwist(twist, wheels.feasibleShare(speedsOf(statesFor(twist))));

  /** All wheels slow by the same factor, since a wheel slowed by itself would be dragged by the rest. */
  const readiness = (states: readonly ModuleState[]): number => {
    if (!waitsForSteering) return 1;
    const measured = steering.measure();
    const shares = states.map(({ speed, angle }, index) =>
      speed === 0 ? 1 : alignedShare(wrapAngle(angle - (measured[index] ?? NaN))),
    );
    return Math.min(...shares);
  };

  return {
    wheels: [wheels],
    limiters,
    measure(period) {
      const [speeds, angles] = [wheels.measure(period), steering.measure()];
      return fitTwist(
        positions.map((position, index) => ({
          ...position,
          speed: speeds[index] ?? NaN,
          angle: angles[index] ?? NaN,
        })),
      );
    },
    drive(wanted, period) {
      const bounded = {
        vx: forward.bound(wanted.vx),
        vy: sideways.bound(wanted.vy),
        wz: angular.bound(wanted.wz),
      };
      const goal = feasible(bounded);
      const twist = {
        vx: forward.next(goal.vx, period),
        vy: sideways.next(goal.vy, period),
        wz: angular.next(goal.wz, period),
      };
      const states = statesFor(twist);
      const share = wheels.feasibleShare(speedsOf(states)) * readiness(states);
      for (const limiter of limiters) limiter.scale(share);
      steering.steer(states.map(({ angle }) => angle));
      wheels.drive(states.map(({ speed }) => speed * share));
      return scaleTwist(twist, share);
    },
    holdSteering: () => steering.holdWhereMeasured(),
    publishState: () => publishSteeringState(context, wheels, steering),
  };
}
