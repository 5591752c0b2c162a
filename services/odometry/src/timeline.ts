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
