import type { Cancel, Context } from '@swervebus/bus';
import { maxWheelSpeed, wheelsOf } from '@swervebus/config';
import { fitTwist, rotateTwist, type Twist } from '@swervebus/kinematics';
import { topics, type MessageOf } from '@swervebus/messages';
import { FEEDBACK_AGE_MS } from './steering-lag.ts';

/** Five missed periods. */
const FRESH_MS = 100;

/**
 * Returns a function that gives how the body moves by `joint_states`, turned into its frame of this moment.
 * That is undefined unless every wheel has just been heard, at a speed that it can have.
 * It subscribes at the first call, so a rover that is driven by plain sticks is not woken 50 times a second for it.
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
