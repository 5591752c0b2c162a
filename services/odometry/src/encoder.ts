/** One drive joint in one message: rad and rad/s, either of which may be missing. */
export interface JointSample {
  readonly position?: number;
  readonly velocity?: number;
}

/** A wheel's motion since its last sample: the distance in m, and the final speed in m/s. */
export interface Roll {
  readonly distance: number;
  readonly speed: number;
}

/** How far a step may differ from what the speed predicts, in m. Allows for a few counts and a late frame. */
const SLACK_M = 0.03;
/** Samples can arrive bunched, so a step may have taken this many seconds more than it seems to. */
const BUNCHING_S = 0.1;
/** A position can be this many seconds old, when a VESC misses some frames. */
const STALE_S = 0.25;
/** The acceleration allowed for when predicting a wheel's mean speed across a gap in the samples, in m/s². */
const DRIFT = 2;
/** A wheel can be pushed, or roll downhill, faster than it is driven. */
const OVERSPEED = 3;

/** Turns a drive joint's samples into distances, even if its counter restarts or overflows. */
export class Encoder {
  readonly #radius: number;
  readonly #maxSpeed: number;
  #last?: { readonly position?: number; readonly speed: number };
  /** Some publishers fill `velocity` with zeros, so it counts only once it has shown a speed. */
  #hasVelocity = false;

  constructor(radius: number, maxSpeed: number) {
    this.#radius = radius;
    this.#maxSpeed = maxSpeed;
  }

  /** Drops the history, so the next sample only sets the starting point. */
  forget(): void {
    this.#last = undefined;
  }

  /** Returns undefined for the first sample, which only sets the starting point, and for an impossible sample. */
  read({ position, velocity }: JointSample, seconds: number): Roll | undefined {
    const last = this.#last;
    this.#hasVelocity ||= Boolean(velocity);
    const stated = velocity === undefined ? undefined : velocity * this.#radius;
    const believed = stated !== undefined && Math.abs(stated) <= OVERSPEED * this.#maxSpeed;
    const measured = believed && (this.#hasVelocity || position === undefined) ? stated : undefined;
    this.#last = { position, speed: measured ?? 0 };
    if (!last) return undefined;

    const expected = ((last.speed + (measured ?? last.speed)) / 2) * seconds;
    const counted =
      position === undefined || last.position === undefined
        ? undefined
        : this.#counted(last.position, position, expected, seconds);
    const slack =
      SLACK_M + Math.max(Math.abs(last.speed), Math.abs(measured ?? 0)) * STALE_S + DRIFT * seconds ** 2;
    if (measured !== undefined) {
      return {
        distance: counted !== undefined && Math.abs(counted - expected) <= slack ? counted : expected,
        speed: measured,
      };
    }
    if (counted === undefined) return undefined;
    const speed = seconds > 0.001 ? counted / seconds : last.speed;
    this.#last = { position, speed };
    return { distance: counted, speed };
  }

  /** m between two positions. Undefined if the counter has restarted or overflowed. */
  #counted(from: number, to: number, expected: number, seconds: number): number | undefined {
    const turn = 2 * Math.PI;
    const distance = (to - from) * this.#radius;
    const fits = (metres: number): boolean => Math.abs(metres - expected) <= SLACK_M;
    const possible = Math.abs(distance) <= OVERSPEED * this.#maxSpeed * (seconds + BUNCHING_S);
    if (possible && fits(distance)) return distance;

    const withinOneTurn = Math.abs(from) <= turn && Math.abs(to) <= turn;
    const unwrapped = distance - Math.sign(distance) * turn * this.#radius;
    if (withinOneTurn && Math.abs(to - from) > turn / 2 && fits(unwrapped)) return unwrapped;
    const restarted =
      Math.abs(to * this.#radius) <= Math.min(Math.abs(distance) / 2, SLACK_M + Math.abs(expected));
    return possible && !restarted ? distance : undefined;
  }
}
