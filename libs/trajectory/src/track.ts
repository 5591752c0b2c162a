import { lastAtOrBefore } from './search.ts';
import { constant, evaluate, spline, type Interpolation, type Knot, type Motion } from './segment.ts';

const WIDTH = 6;

/** One joint's motion over all time: segments end to end, the last of which stands still for ever. */
export class Track {
  readonly #starts: Float64Array;
  readonly #coefficients: Float64Array;
  /** The segment sampled last. A control loop wants it again, or one soon after it. */
  #recent = 0;

  private constructor(starts: Float64Array, coefficients: Float64Array) {
    this.#starts = starts;
    this.#coefficients = coefficients;
  }

  /** Passes through knots whose times rise strictly, and stays at the last. */
  static through(knots: readonly [Knot, ...Knot[]], interpolate: Interpolation = spline): Track {
    const starts = new Float64Array(knots.length);
    const coefficients = new Float64Array(knots.length * WIDTH);
    knots.forEach((knot, index) => {
      const next = knots[index + 1];
      starts[index] = knot.time;
      coefficients.set(next ? interpolate(knot, next) : constant(knot.position), index * WIDTH);
    });
    return new Track(starts, coefficients);
  }

  static holding(position: number, time: number): Track {
    return Track.through([{ time, position }]);
  }

  /** Brakes evenly to rest in `duration` seconds; with none, it holds where it is. */
  static stopping({ position, velocity }: Motion, time: number, duration: number): Track {
    if (time + duration <= time) return Track.holding(position, time);
    return Track.through([
      { time, position, velocity },
      { time: time + duration, position: position + (velocity * duration) / 2, velocity: 0 },
    ]);
  }

  get segments(): number {
    return this.#starts.length;
  }

  /** Before its first segment, a track gives the state it starts in. */
  at(time: number): Motion {
    const index = this.#find(time);
    return evaluate(this.#coefficients, index * WIDTH, Math.max(0, time - (this.#starts[index] ?? 0)));
  }

  /** This track from `now` until `next` begins, and then `next`. What is past is dropped. */
  spliced(next: Track, now: number): Track {
    const join = next.#starts[0] ?? now;
    if (join <= now) return next;
    const first = this.#find(now);
    const end = this.#find(join) + 1;
    return new Track(
      concat(this.#starts.subarray(first, end), next.#starts),
      concat(this.#coefficients.subarray(first * WIDTH, end * WIDTH), next.#coefficients),
    );
  }

  #find(time: number): number {
    this.#recent = Math.max(0, lastAtOrBefore(this.#starts, time, this.#recent));
    return this.#recent;
  }
}

function concat(head: Float64Array, tail: Float64Array): Float64Array {
  const whole = new Float64Array(head.length + tail.length);
  whole.set(head);
  whole.set(tail, head.length);
  return whole;
}
