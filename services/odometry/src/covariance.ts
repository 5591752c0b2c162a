import type { Point } from '@swervebus/kinematics';

/** The six distinct entries of a planar covariance; `t` stands for yaw. */
export type Covariance = Readonly<Record<'xx' | 'yy' | 'tt' | 'xy' | 'xt' | 'yt', number>>;

export const CERTAIN: Covariance = { xx: 0, yy: 0, tt: 0, xy: 0, xt: 0, yt: 0 };

/** Height, roll and pitch are not measured. */
const UNKNOWN = 1e6;
/** Filters invert the matrix, so no variance may be 0. */
const LEAST = 1e-9;

/** Updates the covariance for one step: heading uncertainty spreads it sideways, then the step's own noise is added. */
export function propagate(
  before: Covariance,
  step: Point,
  positionVariance: number,
  yawVariance: number,
): Covariance {
  const { xx, yy, tt, xy, xt, yt } = before;
  const [a, b] = [-step.y, step.x];
  return {
    xx: xx + 2 * a * xt + a * a * tt + positionVariance,
    yy: yy + 2 * b * yt + b * b * tt + positionVariance,
    tt: tt + yawVariance,
    xy: xy + a * yt + b * xt + a * b * tt,
    xt: xt + a * tt,
    yt: yt + b * tt,
  };
}

/** The 6×6 matrix in ROS's order (x, y, z, roll, pitch, yaw), row by row. */
export function toMatrix({ xx, yy, tt, xy, xt, yt }: Covariance): number[] {
  return [
    [xx + LEAST, xy, 0, 0, 0, xt],
    [xy, yy + LEAST, 0, 0, 0, yt],
    [0, 0, UNKNOWN, 0, 0, 0],
    [0, 0, 0, UNKNOWN, 0, 0],
    [0, 0, 0, 0, UNKNOWN, 0],
    [xt, yt, 0, 0, 0, tt + LEAST],
  ].flat();
}

export function fromMatrix(matrix: readonly number[]): Covariance {
  const at = (row: number, column: number): number => matrix[row * 6 + column] ?? 0;
  return { xx: at(0, 0), yy: at(1, 1), tt: at(5, 5), xy: at(0, 1), xt: at(0, 5), yt: at(1, 5) };
}
