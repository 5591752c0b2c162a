import type { Twist } from './pose.ts';

/** m/s at the rims of the two sides. */
export interface WheelSpeeds {
  readonly left: number;
  readonly right: number;
}

/** Fixed wheels cannot move sideways, so `vy` is ignored. */
export function differentialSpeeds({ vx, wz }: Twist, separation: number): WheelSpeeds {
  return { left: vx - (wz * separation) / 2, right: vx + (wz * separation) / 2 };
}

export function differentialTwist({ left, right }: WheelSpeeds, separation: number): Twist {
  return { vx: (left + right) / 2, vy: 0, wz: (right - left) / separation };
}
