import { maxWheelSpeed, wheelsOf, type Config, type Steering, type Wheel } from '@swervebus/config';
import { clamp, desaturate, type Module, type Travel, type Twist } from '@swervebus/kinematics';
import type { Sticks } from '@swervebus/messages';
import { radToWheelDeg, steeringAngleDeg, wheelDegToRad } from '@swervebus/vesc';

export type BaseModule = Module & Pick<Wheel, 'corner' | 'steer'>;

/** Keeps rounding from carrying a wheel past the safe range. */
const MARGIN_DEG = 1e-6;

/** The wheels at rest. A differential base is one whose wheels share an axle, and so never need to steer. */
export function modulesOf(config: Config): BaseModule[] {
  return wheelsOf(config).map(({ corner, x, y, steer }) => {
    return { corner, steer, x: steer ? x : 0, y, travel: travelOf(config, steer), speed: 0, angle: 0 };
  });
}

/** `travel_deg` each way, less what an offset pushes outside the safe range. */
function travelOf({ drive: { steering } }: Config, steer: Steering | undefined): Travel {
  const ends = steer ? [steer.min, steer.max].map((end) => steeringAngleDeg(end, steer)) : [0, 0];
  const left = Math.max(-steering.travel_deg, Math.min(...ends) + MARGIN_DEG);
  const right = Math.min(steering.travel_deg, Math.max(...ends) - MARGIN_DEG);
  // With under 180° of travel, some directions are out of reach. swerve-control refuses those, and says why.
  const [from, to] = right - left >= 180 ? [left, right] : [-steering.travel_deg, steering.travel_deg];
  return { min: wheelDegToRad(to), max: wheelDegToRad(from) };
}

/** The drive law's input in SI. The sticks count right and clockwise as positive, in parts of full speed. */
export function stickTwist([forward, right, leftTrigger, rightTrigger]: Sticks, config: Config): Twist {
  const full = maxWheelSpeed(config);
  const clockwise = (rightTrigger + 1) / 2 - (leftTrigger + 1) / 2;
  return { vx: forward * full, vy: -right * full, wz: -clockwise * full };
}

/** The part of a motion that this base can do. */
export function feasible(twist: Twist, modules: readonly Module[], config: Config): Twist {
  const possible = config.drive.type === 'swerve' ? twist : { ...twist, vy: 0 };
  return desaturate(possible, modules, maxWheelSpeed(config));
}

const rounded = (value: number, scale: number): number => Math.round(value * scale) / scale;

/** `[speed, angle]` for a wheel's topic. Rounding removes the floating-point error of converting to SI and back. */
export function wheelData({ speed, angle }: Module, config: Config): [number, number] {
  return [clamp(rounded(speed / maxWheelSpeed(config), 1e12), -1, 1), rounded(radToWheelDeg(angle), 1e9)];
}
