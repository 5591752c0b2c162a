/** m; x forward, y left. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

/** A place on the ground and a heading: m, and rad counter-clockwise. */
export interface Pose extends Point {
  readonly yaw: number;
}

/** A body's velocity in its own frame: m/s forward and left, and rad/s counter-clockwise. */
export interface Twist {
  readonly vx: number;
  readonly vy: number;
  readonly wz: number;
}

export const ORIGIN: Pose = { x: 0, y: 0, yaw: 0 };
export const STILL: Twist = { vx: 0, vy: 0, wz: 0 };

/** The same direction within −π…π. */
export function wrapAngle(rad: number): number {
  return rad - 2 * Math.PI * Math.round(rad / (2 * Math.PI));
}

export function isStill({ vx, vy, wz }: Twist): boolean {
  return vx === 0 && vy === 0 && wz === 0;
}

export function scaleTwist({ vx, vy, wz }: Twist, factor: number): Twist {
  return { vx: vx * factor, vy: vy * factor, wz: wz * factor };
}

export function addTwists(a: Twist, b: Twist): Twist {
  return { vx: a.vx + b.vx, vy: a.vy + b.vy, wz: a.wz + b.wz };
}

/** Turns a twist's direction of travel counter-clockwise. */
export function rotateTwist({ vx, vy, wz }: Twist, rad: number): Twist {
  const [cos, sin] = [Math.cos(rad), Math.sin(rad)];
  return { vx: vx * cos - vy * sin, vy: vx * sin + vy * cos, wz };
}

/** An arc's chord over its length. */
function chordRatio(turnRad: number): number {
  return Math.abs(turnRad) < 1e-9 ? 1 : Math.sin(turnRad / 2) / (turnRad / 2);
}

/** Where a constant twist leads. It follows the arc exactly, so the result does not depend on the loop rate. */
export function integrate(pose: Pose, twist: Twist, seconds: number): Pose {
  const turn = twist.wz * seconds;
  const chord = rotateTwist(scaleTwist(twist, seconds * chordRatio(turn)), pose.yaw + turn / 2);
  return { x: pose.x + chord.vx, y: pose.y + chord.vy, yaw: wrapAngle(pose.yaw + turn) };
}

/**
 * The twist to hold for one period so that the body ends where a straight line would take it. Holding the plain
 * twist bends the path toward the turn, because the direction of travel turns with the body.
 */
export function discretize(twist: Twist, seconds: number): Twist {
  const turn = twist.wz * seconds;
  return { ...rotateTwist(scaleTwist(twist, 1 / chordRatio(turn)), -turn / 2), wz: twist.wz };
}

/** Converts `pose` from coordinates relative to `frame` into the coordinates that `frame` is given in. */
export function compose(frame: Pose, { x, y, yaw }: Pose): Pose {
  const [cos, sin] = [Math.cos(frame.yaw), Math.sin(frame.yaw)];
  return { x: frame.x + x * cos - y * sin, y: frame.y + x * sin + y * cos, yaw: wrapAngle(frame.yaw + yaw) };
}

/** Swings a pose counter-clockwise about a point on the ground. */
export function turnAbout({ x, y, yaw }: Pose, pivot: Point, rad: number): Pose {
  return compose({ x: pivot.x, y: pivot.y, yaw: rad }, { x: x - pivot.x, y: y - pivot.y, yaw });
}
