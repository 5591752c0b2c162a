import type { Cancel, Context } from '@swervebus/bus';
import { maxWheelSpeed, wheelsOf } from '@swervebus/config';
import { fitTwist, rotateTwist, type Twist } from '@swervebus/kinematics';
import { topics, type MessageOf } from '@swervebus/messages';
import { FEEDBACK_AGE_MS } from './steering-lag.ts';

/** Five missed periods. */
const FRESH_MS = 100;

/**
 * Returns a function that gives the body's twist from `joint_states`, rotated into the body's present frame. The twist
 * is undefined unless every wheel has just reported a plausible speed.
 *
 * It subscribes only at the first call, so with plain stick driving the service is not woken 50 times a second.
 */
export function followMotion(context: Context<typeof topics.jointStates, never>): () => Twist | undefined {
  const { config } = context;
  const wheels = wheelsOf(config);
  let last: { readonly twist: Twist; readonly at: number } | undefined;
  let subscription: Cancel | undefined;

  const onJoints = ({ name, position, velocity }: MessageOf<typeof topics.jointStates>): void => {
    const readings = wheels.map(({ x, y, drive, steer }) => ({
      x,
      y,
      speed: (velocity[name.indexOf(drive.joint)] ?? NaN) * config.drive.wheel_radius,
      angle: (steer && position[name.indexOf(steer.joint)]) ?? NaN,
    }));
    if (
      readings.every(
        ({ speed, angle }) => Math.abs(speed) < 2 * maxWheelSpeed(config) && Number.isFinite(angle),
      )
    )
      last = { twist: fitTwist(readings), at: context.now() };
  };

  return () => {
    subscription ??= context.on(topics.jointStates, onJoints);
    const ageMs = context.now() - (last?.at ?? -Infinity);
    if (!last || ageMs > FRESH_MS) return undefined;
    return rotateTwist(last.twist, (-last.twist.wz * (ageMs + FEEDBACK_AGE_MS)) / 1000);
  };
}
