import { TrajectoryError, type Joint, type Rules, type TrajectoryRequest, type Waypoint } from './request.ts';
import { spline, type Interpolation, type Knot, type Motion } from './segment.ts';
import { Track } from './track.ts';
import { invalid, MAX_POINTS, validate, validatePosition } from './validate.ts';
import { wraparoundOffset } from './wrap.ts';

/** What one joint is to do. */
export interface Lane {
  readonly motion: Track;
  /** Feed-forward effort, as the track's position. */
  readonly effort: Track;
}

/** What a group of joints is to do, in the controller's order. */
export interface Plan {
  readonly lanes: readonly Lane[];
  /** When the newest request takes over, in seconds. */
  readonly start: number;
  /** When its last point is due. */
  readonly end: number;
}

export interface PlanOptions extends Rules {
  readonly interpolate?: Interpolation;
  /** How long joints in these states take to stop, in seconds. At once by default. */
  readonly stopDuration?: (motions: readonly Motion[]) => number;
}

/** Brings all joints to rest together, and keeps them there. */
export function stopPlan(motions: readonly Motion[], now: number, duration: number = 0): Plan {
  const lanes = motions.map((motion) => ({
    motion: Track.stopping(motion, now, duration),
    effort: Track.holding(0, now),
  }));
  return { lanes, start: now, end: now + duration };
}

export function sample(plan: Plan, time: number): Motion[] {
  return plan.lanes.map((lane) => lane.motion.at(time));
}

/**
 * Joins a request to the running plan. That plan goes on until the request starts; from its state at that
 * moment a new segment leads to the first point still ahead, so no set point jumps. Joints that the request
 * leaves out come to rest. Throws a TrajectoryError, and never changes `running`.
 */
export function splice(running: Plan, request: TrajectoryRequest, now: number, options: PlanOptions): Plan {
  validate(request, options);
  const end = request.start + (request.points.at(-1)?.time ?? 0);
  if (end <= now) throw alreadyOver(request, now - end);
  // A lone point that is due at a start still to come can only be reached by setting off now.
  const start = end > request.start ? Math.max(now, request.start) : now;

  const lanes = running.lanes.map((lane, index): Lane => {
    const joint = options.joints[index];
    const column = joint ? request.jointNames.indexOf(joint.name) : -1;
    const from = lane.motion.at(start);
    if (!joint || column < 0) {
      const stop = Track.stopping(from, start, options.stopDuration?.(sample(running, start)) ?? 0);
      return {
        motion: lane.motion.spliced(stop, now),
        effort: Track.holding(lane.effort.at(now).position, now),
      };
    }
    const motion = Track.through(
      knots(request, column, joint, { ...from, time: start }),
      options.interpolate,
    );
    const effort = options.allowEffort ? effortTrack(request, column, lane.effort, start) : lane.effort;
    return { motion: lane.motion.spliced(motion, now), effort: lane.effort.spliced(effort, now) };
  });
  if (lanes.some(({ motion }) => motion.segments > 2 * MAX_POINTS)) {
    throw invalid('points', `with those already waiting, there would be over ${2 * MAX_POINTS} points`);
  }
  return { lanes, start, end };
}

function alreadyOver({ points }: TrajectoryRequest, ago: number): TrajectoryError {
  if (ago === 0 && points.length === 1) {
    return invalid('points[0].time_from_start', 'is zero, which asks for a jump; give the move some time');
  }
  const cause = `the trajectory ended ${ago.toFixed(3)} s ago; a stamp of zero means "start now"`;
  return new TrajectoryError('OLD_HEADER_TIMESTAMP', 'header.stamp', cause);
}

/** One joint's knots: `from`, and then each point that is due later. */
function knots(request: TrajectoryRequest, column: number, joint: Joint, from: Knot): [Knot, ...Knot[]] {
  const all: [Knot, ...Knot[]] = [from];
  let previous = from;
  let offset: number | undefined;
  request.points.forEach((point, index) => {
    const time = request.start + point.time;
    if (time <= previous.time) return;
    const given = point.positions[column];
    if (given !== undefined) offset ??= joint.continuous ? wraparoundOffset(previous.position, given) : 0;
    const knot = complete(previous, time, point, column, offset ?? 0);
    validatePosition(joint, knot.position, index);
    if (!spline(previous, knot).every(Number.isFinite)) {
      throw invalid(`points[${index}]`, `asks ${joint.name} for a motion too large to compute`);
    }
    all.push(knot);
    previous = knot;
  });
  return all;
}

/** A knot with a position: where the point gives none, the trapezoid rule does. */
function complete(previous: Knot, time: number, point: Waypoint, column: number, offset: number): Knot {
  const given = point.positions[column];
  const acceleration = point.accelerations[column];
  if (given !== undefined) {
    return { time, position: given + offset, velocity: point.velocities[column], acceleration };
  }
  const dt = time - previous.time;
  const { position, velocity: v0 = 0, acceleration: a0 = 0 } = previous;
  const velocity = point.velocities[column] ?? v0 + ((a0 + (acceleration ?? 0)) * dt) / 2;
  // The second term makes it exact for an acceleration that changes evenly.
  const bend = acceleration === undefined ? 0 : ((a0 - acceleration) * dt ** 2) / 12;
  return { time, position: position + ((v0 + velocity) * dt) / 2 + bend, velocity, acceleration };
}

function effortTrack(request: TrajectoryRequest, column: number, running: Track, start: number): Track {
  const ahead = request.points
    .map((point) => ({ time: request.start + point.time, position: point.effort[column] ?? 0 }))
    .filter(({ time }) => time > start);
  return Track.through([{ time: start, position: running.at(start).position }, ...ahead]);
}
