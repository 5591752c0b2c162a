import { STILL, type Twist } from '@swervebus/kinematics';
import { at, requestAt, requests, ros, topics } from '@swervebus/messages';
import * as z from 'zod';
import type { Controller, ControllerContext } from '../../controller.ts';
import { pace } from '../pace.ts';
import { limitParameters } from './limit-parameters.ts';
import { Odometry, OdometryParameters, twistMessage, type OdometryTopics } from './odometry.ts';
import { Reference, type ReferenceOptions } from './reference.ts';
import type { SpeedLimiter } from './speed-limiter.ts';
import { reportTopSpeed } from './top-speed.ts';
import type { DrivenWheels } from './wheels.ts';

/** The parameters common to all base controllers. */
export const BaseParameters = OdometryParameters.extend({
  ...limitParameters,
  publish_limited_velocity: z.boolean().default(false),
  use_stamped_vel: z.boolean().optional(),
});
export type BaseParameters = z.output<typeof BaseParameters>;

/** What sets one kind of base apart from the others. */
export interface Drivetrain {
  readonly wheels: readonly DrivenWheels[];
  readonly limiters: readonly SpeedLimiter[];
  /** The body's mean velocity over the last period, from the joints. */
  measure(period: number): Twist;
  /** Commands the joints, within all limits, and returns the velocity that this amounts to. */
  drive(wanted: Twist, period: number): Twist;
  /** Leaves the steering where it is measured to be. */
  holdSteering?(): void;
  publishState?(): void;
}

export interface Wiring extends OdometryTopics {
  readonly reference: ReferenceOptions;
}

/** The loop that all bases share: update the odometry, read the reference, command the wheels, publish. */
export function baseController(
  drivetrain: Drivetrain,
  parameters: BaseParameters,
  context: ControllerContext,
  wiring: Wiring,
): Controller {
  context.noEffect(['use_stamped_vel'], 'stamped and unstamped commands are both always heard');
  if (parameters.open_loop) context.noEffect(['velocity_rolling_window_size'], 'open_loop is true');
  reportTopSpeed(
    drivetrain.wheels.flatMap(({ topSpeeds }) => topSpeeds),
    parameters.linear.x,
    context,
  );
  const { topics: inputs, locks } = context.config.mux;
  if (Object.keys({ ...inputs, ...locks }).length > 0)
    context.log.warn(
      "twist_mux's inputs drive through swerve-ik: this controller's limits do not apply to them, nor its locks to this controller",
    );
  const reference = new Reference(context, wiring.reference);
  const odometry = new Odometry(parameters, context, wiring);
  const limitedVelocity = at(topics.baseCmdVelOut, context.name);
  const reportIsDue = pace(parameters.publish_rate);
  let commanded = STILL;

  context.serve(requestAt(requests.setOdometry, context.name), ({ x, y, yaw }) => {
    if (!context.active()) return { success: false, message: `${context.name} is not active` };
    odometry.place({ x, y, yaw });
    return { success: true };
  });

  const halt = (): void => {
    reference.clear();
    commanded = STILL;
    for (const limiter of drivetrain.limiters) limiter.reset();
    for (const wheels of drivetrain.wheels) wheels.stop();
    drivetrain.holdSteering?.();
  };

  return {
    activate() {
      halt();
      odometry.forgetVelocity();
      for (const wheels of drivetrain.wheels) wheels.forgetPositions();
    },
    halt,
    deactivate: () => odometry.giveUpFrames(),
    isAtRest: (message) => ros.asksNoMotion(ros.EitherTwist.parse(message)),
    update(_time, period) {
      odometry.advance(parameters.open_loop ? commanded : drivetrain.measure(period), period);
      const wanted = context.stopped() ? undefined : reference.take();
      commanded = drivetrain.drive(wanted ?? STILL, period);
      if (!reportIsDue(period)) return;
      odometry.publish();
      drivetrain.publishState?.();
      if (!parameters.publish_limited_velocity) return;
      context.publish(limitedVelocity, {
        header: { stamp: context.stamp() },
        twist: twistMessage(commanded),
      });
    },
  };
}

/** The topics of a steering or swerve controller. */
export function steeringWiring(
  context: ControllerContext,
  timeout: number,
  sideways: boolean = false,
): Wiring {
  return {
    reference: { topics: [topics.baseReference, topics.baseReferenceUnstamped], timeout, sideways },
    odometry: at(topics.baseOdometry, context.name),
    tf: at(topics.baseTfOdometry, context.name),
  };
}

/** The topics of a controller that takes `cmd_vel`. */
export function cmdVelWiring(context: ControllerContext, timeout: number): Wiring {
  return {
    reference: { topics: [topics.baseCmdVel, topics.baseCmdVelUnstamped], timeout },
    odometry: at(topics.baseOdom, context.name),
    tf: topics.tf,
  };
}
