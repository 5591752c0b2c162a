import {
  clamp,
  discretize,
  rotateTwist,
  topSpeed,
  wrapAngle,
  type Point,
  type Twist,
} from '@swervebus/kinematics';

/** The forgetting factor of the least-squares fit, applied at each command. */
const MEMORY = 0.9;
/** In m: the most sideways drift that is corrected, and the distance over which the correction is spread. */
const [MOST_STRAYED, RETURN_OVER] = [0.04, 0.4];
/** Under this part of its speed, the rover is stopping or setting off. */
const SLOWED = 0.6;

/**
 * Cancels the sideways drift (skew) when a sender holds a course over the ground while it turns the body. Each command
 * is right when it is sent, but then rotates with the body until the next one arrives.
 *
 * A sender that repeats the same twist wants an arc, and must get it unchanged. So this measures how far successive
 * commands rotate against the body's turn, and keeps rotating at that ratio between commands.
 */
export class SkewCorrector {
  #last?: { readonly twist: Twist; readonly yaw: number };
  #countered = 0;
  #turned = 0;
  /** m to the left of the course. */
  #strayed = 0;

  /** 0 for a direction of travel that is fixed to the body, and 1 for one that is fixed to the ground. */
  get ratio(): number {
    return this.#turned > 1e-12 ? clamp(this.#countered / this.#turned, 0, 1) : 0;
  }

  /** `yaw` is the total commanded rotation of the body. */
  hear(twist: Twist, yaw: number): void {
    const last = this.#last;
    this.#last = { twist, yaw };
    if (!last || !travels(last.twist) || !travels(twist)) return;
    const turn = yaw - last.yaw;
    const counterTurn = wrapAngle(direction(last.twist) - direction(twist));
    // `ratio` is a least-squares slope. Leave out a change of course far larger than the turn: it is unrelated.
    if (Math.abs(counterTurn) > 3 * Math.abs(turn)) return;
    this.#countered = this.#countered * MEMORY + counterTurn * turn;
    this.#turned = this.#turned * MEMORY + turn * turn;
  }

  /** The last command as its sender would give it now. */
  current(twist: Twist, yaw: number): Twist {
    return rotateTwist(twist, -this.ratio * (yaw - (this.#last?.yaw ?? yaw)));
  }

  /** Call it on a twist that is within the wheels' speed: slowing it afterwards would bring the drift back. */
  held(twist: Twist, seconds: number, leadSeconds: number): Twist {
    return aimAhead(twist, this.ratio * seconds, this.ratio * leadSeconds);
  }

  /**
   * Adds up the drift while the rover slows to turn a wheel round. The wheels cannot follow the course then, so no lead
   * can cancel that drift. At speed, only the commanded correction is counted, since feedback of unknown age would look
   * like drift.
   */
  track(
    course: Twist,
    sent: Twist,
    measured: Twist | undefined,
    modules: readonly Point[],
    seconds: number,
  ): void {
    if (!measured || !travels(course)) return void (this.#strayed = 0);
    const slowed = topSpeed(sent, modules) < SLOWED * topSpeed(course, modules);
    const aside = rotateTwist(slowed ? measured : this.returning(course), -direction(course)).vy * seconds;
    this.#strayed = clamp(this.#strayed + this.ratio * aside, -MOST_STRAYED, MOST_STRAYED);
  }

  /** Aims back at the course, by 6° at most. */
  returning(twist: Twist): Twist {
    return rotateTwist(twist, (-this.ratio * this.#strayed) / RETURN_OVER);
  }
}

/**
 * The lead for a given steering lag. Slow steering overshoots the course if the lead equals its whole lag. Both
 * constants come from trials in MuJoCo.
 */
export function leadMs(lagMs: number): number {
  return lagMs - 0.15 * Math.max(0, lagMs - 40);
}

/** The twist that keeps a course over the ground, if it takes effect after `leadSeconds` and is then held. */
export function aimAhead(twist: Twist, heldSeconds: number, leadSeconds: number): Twist {
  return discretize(rotateTwist(twist, -twist.wz * leadSeconds), heldSeconds);
}

const travels = ({ vx, vy }: Twist): boolean => vx !== 0 || vy !== 0;
const direction = ({ vx, vy }: Twist): number => Math.atan2(vy, vx);
