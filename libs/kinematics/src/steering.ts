import type { Twist } from './pose.ts';

/**
 * A base with one fixed, driven axle and one steered axle: a bicycle, a tricycle or an Ackermann car. Its origin is
 * the middle of the driven axle, and a positive steering angle turns it left when it drives forward.
 *
 * All wheels roll about one point on the line of the driven axle, so one number describes the steering: the
 * curvature, in rad of heading for each metre forward.
 */
export interface SteeredBase {
  /** m between the axles. */
  readonly wheelbase: number;
  /** m to the left of the centre line, for each driven wheel. */
  readonly traction: readonly number[];
  /** The same for each steering pivot. */
  readonly steering: readonly number[];
}

export interface Range {
  readonly min: number;
  readonly max: number;
}

/** Where one wheel, or a right and a left one, sit across an axle. */
export function axle(wheels: number, track: number): number[] {
  return wheels === 1 ? [0] : [-track / 2, track / 2];
}

/** rad for each steering pivot. The inner one turns more. */
export function steeringAngles({ wheelbase, steering }: SteeredBase, curvature: number): number[] {
  return steering.map((y) => Math.atan2(wheelbase * curvature, 1 - y * curvature));
}

/** m/s at the rim of each driven wheel. */
export function tractionSpeeds({ traction }: SteeredBase, speed: number, curvature: number): number[] {
  return traction.map((y) => speed * (1 - y * curvature));
}

/** The curvatures that keep each steering pivot within its range of angles. */
export function curvatureRange({ wheelbase, steering }: SteeredBase, ranges: readonly Range[]): Range {
  const reach = (y: number, angle: number): number => {
    const room = wheelbase * Math.cos(angle) + y * Math.sin(angle);
    // A limit beyond the angle needed to turn on the spot does not restrict the curvature.
    return Math.abs(angle) < Math.PI && room > 0 ? Math.sin(angle) / room : Math.sign(angle) * Infinity;
  };
  return {
    min: Math.max(...steering.map((y, index) => reach(y, ranges[index]?.min ?? -Infinity))),
    max: Math.min(...steering.map((y, index) => reach(y, ranges[index]?.max ?? Infinity))),
  };
}

/** The angle of a wheel on the centre line that steers as the measured ones do, on average. */
export function centreAngle({ wheelbase, steering }: SteeredBase, angles: readonly number[]): number {
  const each = steering.map((y, index) => {
    const [sin, cos] = [Math.sin(angles[index] ?? NaN), Math.cos(angles[index] ?? NaN)];
    return Math.atan((wheelbase * sin) / (wheelbase * cos + y * sin));
  });
  return each.reduce((sum, angle) => sum + angle, 0) / each.length;
}

/**
 * The body's motion from rim speeds and steering angles; with distances for speeds, its displacement. The speed is
 * a least-squares fit, which stays sound when the base turns about one of its wheels.
 */
export function steeredTwist(base: SteeredBase, speeds: readonly number[], angles: readonly number[]): Twist {
  const curvature = Math.tan(centreAngle(base, angles)) / base.wheelbase;
  let measured = 0;
  let expected = 0;
  tractionSpeeds(base, 1, curvature).forEach((gain, index) => {
    measured += gain * (speeds[index] ?? NaN);
    expected += gain * gain;
  });
  const vx = measured / expected;
  return { vx, vy: 0, wz: vx * curvature };
}
