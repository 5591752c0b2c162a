import {
  JointTrajectoryPoint,
  ros,
  type FollowJointTrajectoryGoal,
  type JointTrajectory,
  type LongList,
} from '@swervebus/messages';
import { TrajectoryError, type Motion, type Overrides, type TrajectoryRequest } from '@swervebus/trajectory';
import { known } from '../joint-lists.ts';
import type { Axis } from './axis.ts';

/** A stamp further ahead is more likely a wrong clock, and the arm would move when nobody expects it. */
const MAX_DELAY_S = 60;

const seconds = (time: ros.Time): number => time.sec + time.nanosec / 1e9;

/** In how many seconds from `now` a trajectory starts. A stamp of zero means at once. */
export function startOf({ header }: JointTrajectory, now: ros.Time): number {
  const start = seconds(header.stamp) === 0 ? 0 : seconds(header.stamp) - seconds(now);
  if (start <= MAX_DELAY_S) return start;
  const cause = `is ${start.toFixed(0)} s ahead, and the limit is ${MAX_DELAY_S} s; check the sender's clock`;
  throw new TrajectoryError('INVALID_GOAL', 'header.stamp', cause);
}

/** The points of a long trajectory are read only as they are asked for. */
export function waypointsOf(
  { points }: JointTrajectory,
  longList: LongList | undefined,
): TrajectoryRequest['points'] {
  return {
    length: (longList ?? points).length,
    *[Symbol.iterator]() {
      for (const point of longList?.items(JointTrajectoryPoint) ?? points) {
        const { time_from_start, positions, velocities, accelerations, effort } = point;
        yield { time: seconds(time_from_start), positions, velocities, accelerations, effort };
      }
    },
  };
}

export function overridesOf(goal: FollowJointTrajectoryGoal): Overrides {
  return {
    path: goal.path_tolerance,
    goal: goal.goal_tolerance,
    goalTime: seconds(goal.goal_time_tolerance),
  };
}

type Point = Partial<JointTrajectoryPoint>;

/** The axes' state, for messages. A quantity is reported as measured only if it has a state interface. */
export function snapshot(
  axes: readonly Axis[],
  measured: readonly string[],
  elapsed: number,
): Record<'desired' | 'actual' | 'error' | 'output', Point> {
  const point = (pick: (axis: Axis) => Motion, kinds?: readonly string[]): Point => {
    const list = (kind: keyof Motion): number[] =>
      kinds?.includes(kind) === false ? [] : known(axes.map((axis) => pick(axis)[kind]));
    return {
      positions: list('position'),
      velocities: list('velocity'),
      accelerations: list('acceleration'),
      time_from_start: ros.timeFromMs(elapsed * 1000),
    };
  };
  const commanded = (kind: keyof Axis['commands']): number[] =>
    known(axes.map(({ commands }) => commands[kind]?.value ?? NaN));
  return {
    desired: point(({ answered }) => answered),
    actual: point(({ actual }) => actual, measured),
    error: point(({ error }) => error, measured),
    output: {
      positions: commanded('position'),
      velocities: commanded('velocity'),
      accelerations: commanded('acceleration'),
      effort: commanded('effort'),
    },
  };
}
