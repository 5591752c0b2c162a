/** One field's yaw rate over one sample. */
export interface Reading {
  /** rad/s. */
  rate: number;
  /** The field held exactly what it did before. */
  readonly repeated: boolean;
}

/** rad/s. A smaller jump is never taken for a spike. */
const LEAST_JUMP = 0.15;
/** A change counts as a jump if it is this many times the usual change between samples. */
const JUMP_RATIO = 6;
const LONGEST_SPIKE = 4;
/** The weight of each new sample in the moving average `roughness`. */
const RENEWAL = 0.05;

/** Holds back readings that jump. If the rate comes straight back, they were a spike, and are overwritten. */
export class SpikeFilter {
  spikes = 0;
  /** rad/s: the usual change from one sample to the next. */
  roughness = 0;
  #rate = 0;
  #held: Reading[] = [];

  /** How many of the newest readings may yet be overwritten. */
  get holding(): number {
    return this.#held.length;
  }

  hear(reading: Reading | undefined): void {
    if (!reading) return void (this.#held = []);
    const limit = Math.max(LEAST_JUMP, JUMP_RATIO * this.roughness);
    const change = Math.abs(reading.rate - (this.#held.at(-1)?.rate ?? this.#rate));
    this.roughness += (Math.min(change, limit) - this.roughness) * RENEWAL;

    const jump = Math.abs(reading.rate - this.#rate);
    if (jump > limit && this.#held.length < LONGEST_SPIKE) return void this.#held.push(reading);
    // A held reading far outside the range between the old rate and the new rate was a spike.
    const middle = (this.#rate + reading.rate) / 2;
    const spikes = this.#held.filter(({ rate }) => Math.abs(rate - middle) > Math.max(limit, 1.5 * jump));
    for (const spike of spikes) spike.rate = middle;
    this.spikes += Math.sign(spikes.length);
    this.#held = [];
    this.#rate = reading.rate;
  }
}
