import {
  centreAngle,
  clamp,
  curvatureRange,
  steeredTwist,
  steeringAngles,
  tractionSpeeds,
} from '@swervebus/kinematics';
import { defineController, type ControllerContext, type ControllerType } from '../../controller.ts';
import { baseController, steeringWiring, type Drivetrain } from './base.ts';
import { limiterOf } from './limit-parameters.ts';
import { chassisOf, SteeringParameters, type Layout } from './steering-parameters.ts';
import {
  alignedShare,
  DrivenWheels,
  publishSteeringState,
  SteeringJoints,
  warnIfLeftComesFirst,
} from './wheels.ts';

/** m/s. Below it, a yaw rate says nothing about the steering. */
const STANDSTILL = 1e-6;

export const bicycleController: ControllerType = steeringController({
  kind: 'a bicycle',
  traction: 1,
  steering: 1,
});
export const tricycleController: ControllerType = steeringController({
  kind: 'a tricycle',
  traction: 2,
  steering: 1,
});
export const ackermannController: ControllerType = steeringController({
  kind: 'an Ackermann base',
  traction: 2,
  steering: 2,
});

/** The bicycle, tricycle and Ackermann controllers differ only in how many wheels each axle has. */
function steeringController(layout: Layout): ControllerType {
  return defineController({
    parameters: SteeringParameters,
    configure(parameters, context) {
      if (parameters.open_loop)
        context.noEffect(['reduce_wheel_speed_until_steering_reached'], 'open_loop is true');
      const wiring = steeringWiring(context, parameters.reference_timeout);
      return baseController(drivetrain(parameters, layout, context), parameters, context, wiring);
    },
  });
}

function drivetrain(parameters: SteeringParameters, layout: Layout, context: ControllerContext): Drivetrain {
  const { base, radius, ...joints } = chassisOf(parameters, layout, context);
  const feedback = parameters.position_feedback ? 'position' : 'velocity';
  const wheels = new DrivenWheels(context, joints.traction, radius, feedback);
  const steering = new SteeringJoints(context, joints.steering);
  for (const list of [joints.traction, joints.steering]) warnIfLeftComesFirst(context, list);
  const linear = limiterOf(parameters.linear.x, ['linear', 'x'], context);
  const angular = limiterOf(parameters.angular.z, ['angular', 'z'], context);
  const { min, max } = curvatureRange(base, steering.ranges);
  const waitsForSteering = parameters.reduce_wheel_speed_until_steering_reached && !parameters.open_loop;
  let curvature = 0;

  const feasible = (speed: number, bend: number): number =>
    speed * wheels.feasibleShare(tractionSpeeds(base, speed, bend));
  const readiness = (bend: number): number =>
    waitsForSteering
      ? alignedShare(Math.atan(bend * base.wheelbase) - centreAngle(base, steering.measure()))
      : 1;

  return {
    wheels: [wheels],
    limiters: [linear, angular],
    measure: (period) => steeredTwist(base, wheels.measure(period), steering.measure()),
    drive(wanted, period) {
      // Curvature has priority over yaw rate: a base that is slowed, or stopping, stays on its arc.
      const moving = Math.abs(wanted.vx) > STANDSTILL;
      const bend = moving ? clamp(wanted.wz / wanted.vx, min, max) : curvature;
      const goal = moving ? feasible(linear.bound(wanted.vx), bend) * readiness(bend) : 0;
      const ramped = linear.next(goal, period);
      const yawRate = angular.next(ramped * bend, period);
      if (moving) {
        curvature = Math.abs(ramped) > STANDSTILL ? clamp(yawRate / ramped, min, max) : bend;
        steering.steer(steeringAngles(base, curvature));
      }
      const vx = feasible(ramped, curvature);
      wheels.drive(tractionSpeeds(base, vx, curvature));
      return { vx, vy: 0, wz: vx * curvature };
    },
    holdSteering: () => steering.holdWhereMeasured(),
    publishState: () => publishSteeringState(context, wheels, steering),
  };
}
