/** m and rad in the world: x is where the rover first faced, y to its left. The yaw is not wrapped. */
export interface TruePose {
  readonly x: number;
  readonly y: number;
  readonly yaw: number;
}

/** m/s and rad/s in the body's own frame. */
export interface TrueTwist {
  readonly vx: number;
  readonly vy: number;
  readonly omega: number;
}

/** Where a wheel touches the ground, in m from the body's centre, and how it rolls there. */
export interface Contact {
  readonly x: number;
  readonly y: number;
  /** m/s. */
  readonly speed: number;
  /** rad, counter-clockwise from forward. */
  readonly heading: number;
}

export const GRAVITY = 9.80665;
export const AT_REST: TrueTwist = { vx: 0, vy: 0, omega: 0 };

const mean = (contacts: readonly Contact[], of: (contact: Contact) => number): number =>
  contacts.reduce((sum, contact) => sum + of(contact), 0) / contacts.length;

/**
 * Each tyre pulls in proportion to how much it scrubs. The body moves so that these forces and their moments
 * about the centre cancel.
 */
export function steeredTwist(contacts: readonly Contact[]): TrueTwist {
  const moment = mean(
    contacts,
    ({ x, y, speed, heading }) => speed * (x * Math.sin(heading) - y * Math.cos(heading)),
  );
  return {
    vx: mean(contacts, ({ speed, heading }) => speed * Math.cos(heading)),
    vy: mean(contacts, ({ speed, heading }) => speed * Math.sin(heading)),
    omega: moment / mean(contacts, ({ x, y }) => x * x + y * y),
  };
}

/** Fixed wheels, which skid sideways freely when a side has two. */
export function differentialTwist(contacts: readonly Contact[]): TrueTwist {
  const side = (sign: number): { speed: number; y: number } => {
    const wheels = contacts.filter(({ y }) => y * sign > 0);
    return { speed: mean(wheels, ({ speed }) => speed), y: mean(wheels, ({ y }) => y) };
  };
  const [left, right] = [side(1), side(-1)];
  return {
    vx: (left.speed + right.speed) / 2,
    vy: 0,
    omega: (right.speed - left.speed) / (left.y - right.y),
  };
}

/** The midpoint rule, which over a step of milliseconds is within a part in a million of the arc. */
export function moved({ x, y, yaw }: TruePose, { vx, vy, omega }: TrueTwist, dt: number): TruePose {
  const middle = yaw + (omega * dt) / 2;
  const [cos, sin] = [Math.cos(middle), Math.sin(middle)];
  return { x: x + (vx * cos - vy * sin) * dt, y: y + (vx * sin + vy * cos) * dt, yaw: yaw + omega * dt };
}
