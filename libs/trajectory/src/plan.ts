import type { Knots } from './knots.ts';
import { prepare, validateSegment, type Course, type Prepared } from './prepare.ts';
import { TrajectoryError, type Joint, type Rules, type TrajectoryRequest } from './request.ts';
import { lastAtOrBefore } from './search.ts';
import type { Interpolation, Knot, Motion } from './segment.ts';
import { shifted, Track, type Shift } from './track.ts';
import { invalid, MAX_POINTS } from './validate.ts';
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
  const steps = prepareFor(running, request, now, options);
  for (;;) {
    const next = steps.next();
    if (next.done) return join(running, next.value, request.start, now, options);
  }
}

/** The slow first half of `splice`, done in steps so that the running plan can continue meanwhile. */
export function prepareFor(
  running: Plan,
  request: TrajectoryRequest,
  now: number,
  options: PlanOptions,
): Generator<void, Prepared> {
  const [first] = request.points;
  const start = takeoverTime(request.start, request.points.length === 1 ? (first?.time ?? 0) : Infinity, now);
  return prepare(request, { time: start - request.start, motions: sample(running, start) }, options);
}

/** The quick second half of `splice`. `requestStart` is when the request starts, as seen from `now`. */
export function join(
  running: Plan,
  prepared: Prepared,
  requestStart: number,
  now: number,
  options: PlanOptions,
): Plan {
  const end = requestStart + prepared.duration;
  if (end <= now) throw alreadyOver(prepared, now - end);
  const start = takeoverTime(requestStart, prepared.duration, now);

  const lanes = running.lanes.map((lane, index): Lane => {
    const [joint, course] = [options.joints[index], prepared.courses[index]];
    const from = { ...lane.motion.at(start), time: start };
    if (!joint || !course) {
      const stop = Track.stopping(from, start, options.stopDuration?.(sample(running, start)) ?? 0);
      return {
        motion: lane.motion.spliced(stop, now),
        effort: Track.holding(lane.effort.at(now).position, now),
      };
    }
    if (course.motion.length === 0) throw alreadyOver(prepared, 0);
    const first = Math.min(
      course.motion.length - 1,
      lastAtOrBefore(course.motion.times, start, 0, requestStart) + 1,
    );
    const shift = { time: requestStart, position: positionShift(prepared, course, first, joint, from) };
    const pointIndex = prepared.pointCount - course.motion.length + first;
    validateSegment(from, shifted(course.motion.at(first), shift), joint, pointIndex);

    const motion = leadInto(course.motion, first, shift, from, options.interpolate);
    const effortNow = { time: start, position: lane.effort.at(start).position };
    const effort = course.effort && leadInto(course.effort, first, { ...shift, position: 0 }, effortNow);
    return {
      motion: lane.motion.spliced(motion, now),
      effort: effort ? lane.effort.spliced(effort, now) : lane.effort,
    };
  });
  if (lanes.some(({ motion }) => motion.segments > 2 * MAX_POINTS)) {
    throw invalid('points', `with those already waiting, there would be over ${2 * MAX_POINTS} points`);
  }
  return { lanes, start, end };
}

/** A single point due exactly at a future start time can be reached only by starting to move now. */
function takeoverTime(requestStart: number, duration: number, now: number): number {
  return duration > 0 ? Math.max(now, requestStart) : now;
}

function alreadyOver({ pointCount }: Prepared, ago: number): TrajectoryError {
  if (ago === 0 && pointCount === 1) {
    return invalid('points[0].time_from_start', 'is zero, which asks for a jump; give the move some time');
  }
  const cause = `the trajectory ended ${ago.toFixed(3)} s ago; a stamp of zero means "start now"`;
  return new TrajectoryError('OLD_HEADER_TIMESTAMP', 'header.stamp', cause);
}

/** The joint may have moved since its course was worked out. Returns the whole turns to add for that. */
function positionShift(
  { integrated }: Prepared,
  course: Course,
  first: number,
  joint: Joint,
  from: Motion,
): number {
  if (!integrated)
    return joint.continuous ? wraparoundOffset(from.position, course.motion.at(first).position) : 0;
  if (from.position === course.from.position && from.velocity === course.from.velocity) return 0;
  const cause = `${joint.name} moved while they were read; give positions, or send this many to joints at rest`;
  throw invalid('points', cause);
}

/** A segment from the present state to the knot `first`, and then the knots. */
function leadInto(knots: Knots, first: number, shift: Shift, from: Knot, interpolate?: Interpolation): Track {
  const lead = Track.through([from, shifted(knots.at(first), shift)], interpolate);
  return lead.spliced(Track.along(knots, first, shift, interpolate), from.time);
}
