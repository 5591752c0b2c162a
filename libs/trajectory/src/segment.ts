/** Where a joint is and how it moves, in rad or m and seconds. */
export interface Motion {
  readonly position: number;
  readonly velocity: number;
  readonly acceleration: number;
}

/** What a trajectory asks of one joint at one time. */
export interface Knot {
  readonly time: number;
  readonly position: number;
  readonly velocity?: number | undefined;
  readonly acceleration?: number | undefined;
}

/** A polynomial in the time since its segment began, lowest power first. */
export type Coefficients = readonly [number, number, number, number, number, number];

export function constant(position: number): Coefficients {
  return [position, 0, 0, 0, 0, 0];
}

/** The linear, cubic or quintic polynomial that matches every value given at both knots. */
export function spline(from: Knot, to: Knot): Coefficients {
  const t = to.time - from.time;
  const slope = (to.position - from.position) / t;
  const { position: p0, velocity: v0, acceleration: a0 } = from;
  const { velocity: v1, acceleration: a1 } = to;
  if (v0 === undefined || v1 === undefined) return [p0, slope, 0, 0, 0, 0];
  if (a0 === undefined || a1 === undefined) {
    return [p0, v0, (3 * slope - 2 * v0 - v1) / t, (v0 + v1 - 2 * slope) / t ** 2, 0, 0];
  }
  return [
    p0,
    v0,
    a0 / 2,
    (10 * slope - 6 * v0 - 4 * v1 + ((a1 - 3 * a0) * t) / 2) / t ** 2,
    (-15 * slope + 8 * v0 + 7 * v1 + ((3 * a0 - 2 * a1) * t) / 2) / t ** 3,
    (6 * slope - 3 * v0 - 3 * v1 + ((a1 - a0) * t) / 2) / t ** 4,
  ];
}

/** No interpolation: the next knot is the set point as soon as the one before it has passed. */
export function step(_from: Knot, to: Knot): Coefficients {
  return constant(to.position);
}

export type Interpolation = (from: Knot, to: Knot) => Coefficients;

/** Evaluates a polynomial `t` seconds into its segment. */
export function evaluate(coefficients: Coefficients, t: number): Motion {
  let position = 0;
  let velocity = 0;
  let acceleration = 0;
  for (let power = 5; power >= 0; power--) {
    acceleration = acceleration * t + 2 * velocity;
    velocity = velocity * t + position;
    position = position * t + (coefficients[power] ?? 0);
  }
  return { position, velocity, acceleration };
}
