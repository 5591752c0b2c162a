import * as z from 'zod';
import { float, header, text } from './std.ts';

export const Vector3 = z.strictObject({ x: float, y: float, z: float });
export type Vector3 = z.output<typeof Vector3>;
export const vector3 = Vector3.prefault({});

export const Quaternion = z.strictObject({ x: float, y: float, z: float, w: z.number().default(1) });
export type Quaternion = z.output<typeof Quaternion>;
export const quaternion = Quaternion.prefault({});

export const Twist = z.strictObject({ linear: vector3, angular: vector3 });
export type Twist = z.output<typeof Twist>;

export const TwistStamped = z.strictObject({ header, twist: Twist.prefault({}) });
export type TwistStamped = z.output<typeof TwistStamped>;

export const EitherTwist = z.union([Twist, TwistStamped]);

export function twistOf(message: Twist | TwistStamped): Twist {
  return 'twist' in message ? message.twist : message;
}

export const WrenchStamped = z.strictObject({
  header,
  wrench: z.strictObject({ force: vector3, torque: vector3 }).prefault({}),
});

export const Pose = z.strictObject({ position: vector3, orientation: quaternion });

export const TransformStamped = z.strictObject({
  header,
  child_frame_id: text,
  transform: z.strictObject({ translation: vector3, rotation: quaternion }).prefault({}),
});
export type TransformStamped = z.output<typeof TransformStamped>;

export const TFMessage = z.strictObject({ transforms: z.array(TransformStamped).default(() => []) });

/** A square covariance matrix, row by row. */
export function covariance(size: number): z.ZodDefault<z.ZodArray<z.ZodNumber>> {
  return z
    .array(z.number())
    .length(size * size)
    .default(() => Array.from({ length: size * size }, () => 0));
}

export const Odometry = z.strictObject({
  header,
  child_frame_id: text,
  pose: z.strictObject({ pose: Pose.prefault({}), covariance: covariance(6) }).prefault({}),
  twist: z.strictObject({ twist: Twist.prefault({}), covariance: covariance(6) }).prefault({}),
});
export type Odometry = z.output<typeof Odometry>;

export function quaternionFromYaw(yaw: number): Quaternion {
  return { x: 0, y: 0, z: Math.sin(yaw / 2), w: Math.cos(yaw / 2) };
}

export function yawOf({ x, y, z, w }: Quaternion): number {
  return Math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z);
}

/** Whether a velocity asks a body on the ground to stand still. */
export function asksNoMotion(message: Twist | TwistStamped): boolean {
  const { linear, angular } = twistOf(message);
  return linear.x === 0 && linear.y === 0 && angular.z === 0;
}
