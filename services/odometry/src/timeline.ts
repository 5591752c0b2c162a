/** A stamp that runs further ahead of the arrival times than this is a stepped clock. */
const MAX_LEAD_MS = 2000;

/** When a message was stamped and when it came, both in ms. */
export interface Moment {
  readonly stamp: number;
  readonly arrival: number;
}

/** Stamps are free of the network's jitter, but may be missing, repeated or stepped. Then arrival times stand in. */
export function secondsBetween(earlier: Moment, later: Moment): number {
  const [stamped, arrived] = [later.stamp - earlier.stamp, later.arrival - earlier.arrival];
  return (stamped > 0 && stamped <= arrived + MAX_LEAD_MS ? stamped : arrived) / 1000;
}

/** Picks out a message that was overtaken. Several in a row mean that the clock was set back, and are let through. */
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

/** How fast the least delay may grow: more than two clocks drift apart. */
const CREEP = 0.002;

/** One sender's time, summed from its messages. It knows where that lies on this process's clock, whatever the stamps' epoch. */
export class StreamClock {
  /** s since the first message. */
  time = 0;
  /** s to add to `time` to get when a message with the least delay arrives. */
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
