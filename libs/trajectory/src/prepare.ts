import { Knots } from './knots.ts';
import type { Joint, Rules, TrajectoryRequest, Waypoint } from './request.ts';
import { spline, type Knot, type Motion } from './segment.ts';
import { invalid, validateEnd, validateHead, validatePoint, validatePosition } from './validate.ts';
import { wraparoundOffset } from './wrap.ts';

/** What a request asks of one joint. Times count from the request's start. */
export interface Course {
  /** The joint's state that it was worked out from. */
  readonly from: Motion;
  readonly motion: Knots;
  /** Feed-forward effort, as the knots' positions. */
  readonly effort: Knots | undefined;
}

/** A request that has been checked and put in order, so that joining it to a plan takes no time. */
export interface Prepared {
  /** In the controller's order; undefined for a joint that the request leaves out. */
  readonly courses: readonly (Course | undefined)[];
  readonly pointCount: number;
  /** When its last point is due, in seconds from its start. */
  readonly duration: number;
  /** Whether some positions are integrated from velocities or accelerations, and so depend on the starting state. */
  readonly integrated: boolean;
}

/** Where the joints are when a request takes over. */
export interface Outset {
  /** Seconds from the request's start. Points that are due by then are dropped. */
  readonly time: number;
  readonly motions: readonly Motion[];
}

/** About a millisecond's work per step. Each point costs its count of numbers plus a fixed overhead. */
const NUMBERS_PER_STEP = 2000;
const NUMBERS_PER_POINT = 12;

/** Checks a request point by point. It yields now and then, so that a long one can be read between cycles. */
export function* prepare(
  request: TrajectoryRequest,
  outset: Outset,
  rules: Rules,
): Generator<void, Prepared> {
  validateHead(request, rules);
  const { jointNames, points } = request;
  const builders = rules.joints.map((joint, index) => {
    const [column, from] = [jointNames.indexOf(joint.name), outset.motions[index]];
    if (column < 0 || !from) return undefined;
    const reach = widened(joint, [from.position, rules.measured?.()[index] ?? from.position]);
    const effort = rules.allowEffort ? new Knots(points.length) : undefined;
    const course = { from, motion: new Knots(points.length), effort };
    return { course, add: knotAdder(course, column, joint, reach, outset.time) };
  });

  let previous: Waypoint | undefined;
  let [index, work, integrated] = [0, 0, false];
  for (const point of points) {
    validatePoint(point, index, previous, jointNames.length, rules);
    if (index === points.length - 1) validateEnd(point, index, rules);
    if (point.time > outset.time) {
      for (const builder of builders) builder?.add(point, index);
      integrated ||= point.positions.length === 0;
    }
    previous = point;
    index++;
    work += NUMBERS_PER_POINT + jointNames.length * 3;
    if (work < NUMBERS_PER_STEP) continue;
    work = 0;
    yield;
  }
  const courses = builders.map((builder) => builder?.course);
  return { courses, pointCount: index, duration: previous?.time ?? 0, integrated };
}

/** Widens a joint's limits to include its current position, so that a joint resting just past a limit can come back. */
function widened(
  { lower = -Infinity, upper = Infinity }: Joint,
  positions: readonly number[],
): [number, number] {
  const known = positions.filter(Number.isFinite);
  return [Math.min(lower, ...known), Math.max(upper, ...known)];
}

/** Returns a function that turns each point, in order, into one joint's next knot. */
function knotAdder(
  { from, motion, effort }: Course,
  column: number,
  joint: Joint,
  reach: readonly [number, number],
  startTime: number,
): (point: Waypoint, index: number) => void {
  let previous: Knot = { ...from, time: startTime };
  let offset: number | undefined;
  return (point, index) => {
    const given = point.positions[column];
    if (given !== undefined) offset ??= joint.continuous ? wraparoundOffset(previous.position, given) : 0;
    const knot = complete(previous, point, column, offset ?? 0);
    validatePosition(joint, reach, knot.position, index);
    validateSegment(previous, knot, joint, index);
    motion.push(knot);
    effort?.push({ time: point.time, position: point.effort[column] ?? 0 });
    previous = knot;
  };
}

export function validateSegment(from: Knot, to: Knot, joint: Joint, index: number): void {
  if (!spline(from, to).every(Number.isFinite))
    throw invalid(`points[${index}]`, `asks ${joint.name} for a motion too large to compute`);
}

/** Makes a knot with a position. If the point has no position, integrates one with the trapezoid rule. */
function complete(previous: Knot, point: Waypoint, column: number, offset: number): Knot {
  const { time } = point;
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
