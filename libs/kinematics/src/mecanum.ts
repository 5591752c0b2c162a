import { rotateTwist, type Pose, type Twist } from './pose.ts';

/** m/s at the rims: front left, front right, rear right, rear left. */
export type MecanumSpeeds = readonly [number, number, number, number];

export interface MecanumGeometry {
  /** Half the wheelbase plus half the track, in m. */
  readonly leverArm: number;
  /** The base frame, as seen from the middle of the four wheels. */
  readonly baseFrame: Pose;
}

/** For rollers at 45°, set so that the front left wheel alone pushes the base forward and to the right. */
export function mecanumSpeeds(twist: Twist, { leverArm, baseFrame }: MecanumGeometry): MecanumSpeeds {
  const { vx, vy, wz } = rotateTwist(twist, baseFrame.yaw);
  const forward = vx + baseFrame.y * wz;
  const left = vy - baseFrame.x * wz;
  const turn = leverArm * wz;
  return [forward - left - turn, forward + left + turn, forward - left + turn, forward + left - turn];
}

/** The twist that fits the four speeds best. */
export function mecanumTwist(speeds: MecanumSpeeds, { leverArm, baseFrame }: MecanumGeometry): Twist {
  const [frontLeft, frontRight, rearRight, rearLeft] = speeds;
  const forward = (frontLeft + frontRight + rearRight + rearLeft) / 4;
  const left = (frontRight + rearLeft - frontLeft - rearRight) / 4;
  const wz = (frontRight + rearRight - frontLeft - rearLeft) / (4 * leverArm);
  return rotateTwist({ vx: forward - baseFrame.y * wz, vy: left + baseFrame.x * wz, wz }, -baseFrame.yaw);
}
