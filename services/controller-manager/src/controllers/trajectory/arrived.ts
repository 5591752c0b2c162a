import { trackingError, type Tolerances, type TrajectoryRequest } from '@swervebus/trajectory';
import type { Axis } from './axis.ts';

/** In rad or m, for a joint with no goal tolerance. MoveIt allows the same gap between a plan's start and the robot. */
const DEFAULT_TOLERANCE = 0.01;
const REST_VELOCITY = 1e-3;
const STAY_S = 0.01;

/**
 * For a goal that is already reached, MoveIt plans one point that is due at once. Taken literally that is a jump.
 * If the joints rest within tolerance of it, this returns a request to stay; any other request comes back as it is.
 */
export function stayIfArrived(
  request: TrajectoryRequest,
  axes: readonly Axis[],
  { goal }: Tolerances,
): TrajectoryRequest {
  const [point] = request.points;
  if (!point || request.points.length > 1 || point.time !== 0 || request.start !== 0) return request;
  if (point.positions.length !== request.jointNames.length) return request;

  const positions: number[] = [];
  for (const [column, position] of point.positions.entries()) {
    const index = axes.findIndex(({ joint }) => joint.name === request.jointNames[column]);
    const axis = axes[index];
    if (!axis || Math.abs(axis.desired.velocity) > REST_VELOCITY) return request;
    const error = trackingError({ ...axis.actual, position }, axis.actual, axis.joint);
    if (!(Math.abs(error.position) <= (goal[index]?.position || DEFAULT_TOLERANCE))) return request;
    positions.push(axis.desired.position);
  }
  return { ...request, points: [{ ...point, positions, time: STAY_S }] };
}
