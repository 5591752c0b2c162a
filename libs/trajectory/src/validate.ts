import { TrajectoryError, type Joint, type Rules, type TrajectoryRequest, type Waypoint } from './request.ts';

export const MAX_POINTS: number = 200_000;
/** Planners leave rounding errors in a last velocity, and in a position that touches a limit. */
const ROUNDING = 1e-6;
const LISTS = ['positions', 'velocities', 'accelerations', 'effort'] as const;

// Each of these throws a TrajectoryError that names the mistake.

export function validateHead({ jointNames, points }: TrajectoryRequest, rules: Rules): void {
  validateNames(jointNames, rules);
  if (points.length === 0) throw invalid('points', 'is empty');
  if (points.length > MAX_POINTS) throw invalid('points', `has ${points.length}; the limit is ${MAX_POINTS}`);
}

export function validatePoint(
  point: Waypoint,
  index: number,
  previous: Waypoint | undefined,
  joints: number,
  rules: Rules,
): void {
  validateLists(point, index, joints, rules);
  validateTime(point, index, previous);
}

export function validateEnd({ velocities }: Waypoint, index: number, rules: Rules): void {
  const moving = velocities.findIndex((velocity) => Math.abs(velocity) > (rules.restVelocity ?? ROUNDING));
  if (moving < 0 || rules.allowMovingEnd) return;
  throw invalid(
    `points[${index}].velocities[${moving}]`,
    'the last point must be at rest, unless allow_nonzero_velocity_at_trajectory_end is set',
  );
}

export function validatePosition(
  { name, lower, upper }: Joint,
  [min, max]: readonly [number, number],
  position: number,
  index: number,
): void {
  if (position >= min - ROUNDING && position <= max + ROUNDING) return;
  const range = `${lower ?? '-∞'} to ${upper ?? '∞'}`;
  throw invalid(`points[${index}]`, `takes ${name} to ${position}, outside its limits of ${range}`);
}

export function unknownJoint(field: string, name: string, known: readonly string[]): TrajectoryError {
  const cause = `${JSON.stringify(name.slice(0, 60))} is not one of this controller's joints: ${known.join(', ')}`;
  return new TrajectoryError('INVALID_JOINTS', field, cause);
}

function validateNames(names: readonly string[], rules: Rules): void {
  const known = rules.joints.map(({ name }) => name);
  names.forEach((name, index) => {
    const field = `joint_names[${index}]`;
    if (!known.includes(name)) throw unknownJoint(field, name, known);
    if (names.indexOf(name) < index) throw new TrajectoryError('INVALID_JOINTS', field, `repeats ${name}`);
  });
  if (names.length === 0) throw new TrajectoryError('INVALID_JOINTS', 'joint_names', 'is empty');
  const missing = known.filter((name) => !names.includes(name));
  if (missing.length > 0 && !rules.allowPartial) {
    const cause = `lacks ${missing.join(', ')}; name every joint, or set allow_partial_joints_goal`;
    throw new TrajectoryError('INVALID_JOINTS', 'joint_names', cause);
  }
}

function validateLists(point: Waypoint, index: number, joints: number, rules: Rules): void {
  for (const list of LISTS) {
    const values = point[list];
    if (values.length > 0 && values.length !== joints) {
      throw invalid(`points[${index}].${list}`, `has ${values.length} values for ${joints} joints`);
    }
    if (!values.every(Number.isFinite)) throw invalid(`points[${index}].${list}`, 'must be finite');
  }
  if (point.effort.some((effort) => effort !== 0) && !rules.allowEffort) {
    throw invalid(`points[${index}].effort`, 'this controller does not command effort');
  }
  if (point.positions.length > 0) return;
  if (point.velocities.length + point.accelerations.length === 0) {
    throw invalid(`points[${index}]`, 'gives no positions, velocities or accelerations');
  }
  if (!rules.allowIntegration) {
    const cause = 'is empty; give positions, or set allow_integration_in_goal_trajectories';
    throw invalid(`points[${index}].positions`, cause);
  }
}

function validateTime({ time }: Waypoint, index: number, previous: Waypoint | undefined): void {
  if (!(time >= 0 && time < Infinity)) {
    throw invalid(`points[${index}].time_from_start`, `${time} s is not a time from the start`);
  }
  if (previous && time <= previous.time) {
    const cause = `${time} s is not after the point before it, at ${previous.time} s`;
    throw invalid(`points[${index}].time_from_start`, cause);
  }
}

export function invalid(field: string, cause: string): TrajectoryError {
  return new TrajectoryError('INVALID_GOAL', field, cause);
}
