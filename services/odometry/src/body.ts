import type { Config } from '@swervebus/config';
import {
  differentialTwist,
  fitTwist,
  type ModuleReading,
  type Point,
  type Twist,
} from '@swervebus/kinematics';

/** Whether these wheels are enough to show how the body moves. */
export function suffice(wheels: readonly Point[], { drive }: Config): boolean {
  if (drive.type === 'swerve') return wheels.length >= 2;
  return wheels.some(({ y }) => y > 0) && wheels.some(({ y }) => y < 0);
}

/** Computes the body's motion: a velocity from wheel speeds, or a displacement from distances. Needs enough wheels. */
export function bodyMotion(readings: readonly ModuleReading[], { drive }: Config): Twist {
  if (drive.type === 'swerve') return fitTwist(readings);
  const side = (sign: number): number => {
    const wheels = readings.filter(({ y }) => y * sign > 0);
    return wheels.reduce((sum, { speed }) => sum + speed, 0) / wheels.length;
  };
  return differentialTwist(
    { left: side(1), right: side(-1) },
    drive.differential.wheel_separation ?? drive.width,
  );
}
