import type { Knot } from './segment.ts';

const WIDTH = 3;
const given = (value: number | undefined): number | undefined => (Number.isNaN(value) ? undefined : value);

/**
 * One joint's knots, with rising times. They are kept as plain numbers, since the garbage collector would hold up
 * the control loop to move a million small objects.
 */
export class Knots {
  readonly #times: Float64Array;
  /** Position, velocity and acceleration of each knot, with NaN for one that is not given. */
  readonly #values: Float64Array;
  #length = 0;
  #filledTimes: Float64Array | undefined;

  constructor(capacity: number) {
    this.#times = new Float64Array(capacity);
    this.#values = new Float64Array(capacity * WIDTH);
  }

  static of(knots: readonly Knot[]): Knots {
    const table = new Knots(knots.length);
    for (const knot of knots) table.push(knot);
    return table;
  }

  get length(): number {
    return this.#length;
  }

  get times(): ArrayLike<number> {
    if (this.#filledTimes?.length !== this.#length) this.#filledTimes = this.#times.subarray(0, this.#length);
    return this.#filledTimes;
  }

  push({ time, position, velocity = NaN, acceleration = NaN }: Knot): void {
    const offset = this.#length * WIDTH;
    this.#times[this.#length++] = time;
    this.#values[offset] = position;
    this.#values[offset + 1] = velocity;
    this.#values[offset + 2] = acceleration;
  }

  at(index: number): Knot {
    const offset = index * WIDTH;
    return {
      time: this.#times[index] ?? NaN,
      position: this.#values[offset] ?? NaN,
      velocity: given(this.#values[offset + 1]),
      acceleration: given(this.#values[offset + 2]),
    };
  }
}
