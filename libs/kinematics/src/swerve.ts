import { scaleTwist, type Point, type Twist } from './pose.ts';

/** One steered wheel: m/s along its direction, and that direction in rad, counter-clockwise from forward. */
export interface ModuleState {
  readonly speed: number;
  readonly angle: number;
}

/** How far a wheel can be steered, in rad. It must span at least half a turn. */
export interface Travel {
  readonly min: number;
  readonly max: number;
}

/** m/s. Below it, a wheel's direction is rounding noise. */
const STANDSTILL = 1e-6;

/** The velocity over the ground of one point of the body. */
export function velocityAt({ vx, vy, wz }: Twist, { x, y }: Point): Point {
  return { x: vx - wz * y, y: vy + wz * x };
}

/** What a wheel at `position` must do for the body to move with `twist`. A still wheel keeps its last angle. */
export function moduleState(twist: Twist, position: Point, lastAngle: number = 0): ModuleState {
  const { x, y } = velocityAt(twist, position);
  const speed = Math.hypot(x, y);
  return speed <= STANDSTILL ? { speed: 0, angle: lastAngle } : { speed, angle: Math.atan2(y, x) };
}

/** The speed of the fastest wheel. */
export function topSpeed(twist: Twist, positions: readonly Point[]): number {
  return Math.max(0, ...positions.map((position) => moduleState(twist, position).speed));
}

/** Slows the whole motion until no wheel passes `maxSpeed`, which keeps the path's shape. */
export function desaturate(twist: Twist, positions: readonly Point[], maxSpeed: number): Twist {
  const top = topSpeed(twist, positions);
  return top > maxSpeed ? scaleTwist(twist, maxSpeed / top) : twist;
}

/** The same motion with the wheel turned by a number of half turns. */
function turnedBy({ speed, angle }: ModuleState, halfTurns: number): ModuleState {
  return { speed: halfTurns % 2 === 0 ? speed : 0 - speed, angle: angle + halfTurns * Math.PI };
}

/** The same motion with the angle above −π/2 and at most π/2, in reverse if need be. */
export function fold(state: ModuleState): ModuleState {
  return turnedBy(state, Math.floor(0.5 - state.angle / Math.PI));
}

/** The same motion with the least steering from `currentAngle` that the travel allows. */
export function nearest(state: ModuleState, currentAngle: number, travel: Travel): ModuleState {
  const halfTurnsTo = (angle: number): number => (angle - state.angle) / Math.PI;
  const best = Math.max(Math.round(halfTurnsTo(currentAngle)), Math.ceil(halfTurnsTo(travel.min)));
  return turnedBy(state, Math.min(best, Math.floor(halfTurnsTo(travel.max))));
}
