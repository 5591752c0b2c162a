/** If a stamp runs further ahead of the arrival times than this, the sender's clock has jumped. */
const MAX_LEAD_MS = 2000;

/** When a message was stamped and when it came, both in ms. */
export interface Moment {
  readonly stamp: number;
  readonly arrival: number;
}

/** Prefers stamps, which have no network jitter. Falls back on arrival times if stamps are missing, repeat or jump. */
export function secondsBetween(earlier: Moment, later: Moment): number {
  const [stamped, arrived] = [later.stamp - earlier.stamp, later.arrival - earlier.arrival];
  return (stamped > 0 && stamped <= arrived + MAX_LEAD_MS ? stamped : arrived) / 1000;
}

/** Detects an out-of-order message. Several in a row mean that the sender's clock was set back, and are accepted. */
export class Order {
  #newest = -Infinity;
  #doubted?: number;

  admits(stamp: number): boolean {
    const steppedBack = this.#doubted !== undefined && stamp >= this.#doubted;
    if (stamp < this.#newest && !steppedBack) {
      this.#doubted = stamp;
      return false;
    }
    this.#newest = stamp;
    this.#doubted = undefined;
    return true;
  }
}

/** How fast the estimated minimum delay may grow, in s per s. This exceeds the drift between two clocks. */
const CREEP = 0.002;

/**
 * One sender's clock, summed from the intervals between its messages, and mapped onto this process's clock. The stamps'
 * epoch does not matter.
 */
export class StreamClock {
  /** s since the first message. */
  time = 0;
  /** Add this to `time` to get the local arrival time of a message with the minimum delay, in s. */
  offset = Infinity;
  #last?: Moment;

  /** Returns the s since the last message. */
  advance(moment: Moment): number {
    const seconds = secondsBetween(this.#last ?? moment, moment);
    this.#last = moment;
    this.time += seconds;
    this.offset = Math.min(this.offset + CREEP * seconds, moment.arrival / 1000 - this.time);
    return seconds;
  }
}
