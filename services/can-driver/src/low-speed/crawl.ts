import { clamp, dutyLimit, type Bounds } from './bounds.ts';
import { ERPM_PER_COUNT_PER_S, type Sample } from './tachometer.ts';

/** rad/s, on a motor with the estimated free speed. The loop is still stable on a motor four times as fast. */
const BANDWIDTH = 3.3;
const INTEGRAL_PER_S = 1.2;
/** The fraction of the estimated duty that is fed forward. More would make a fast motor leap. */
const FEED_FORWARD = 0.35;
/** How far a wheel may fall behind, in counts and in seconds of travel. The rest is never made up. */
const [SLACK_COUNTS, SLACK_S] = [8, 0.2];
/** The wheel is stalled once it has not moved for this many expected counts, and for this many seconds. */
const [STALL_COUNTS, STALL_S] = [8, 0.5];
/** A wheel that has missed this many counts in a row may be blocked, so the integral waits. */
const DOUBT_COUNTS = 3;

/** A speed under the VESC's minimum: a PI loop from the tachometer's count to duty. */
export class Crawl {
  readonly #bounds: Bounds;
  #erpm: number;
  /** Counts that the wheel is behind. */
  #lag = 0;
  #integral: number;
  #gain = 0;
  #still = { counts: 0, seconds: 0 };

  /** Starts from the present duty and the speed that it gives, so that the crawl takes over without a jump. */
  constructor(bounds: Bounds, { duty, erpm }: { readonly duty: number; readonly erpm: number }) {
    this.#bounds = bounds;
    this.#erpm = erpm;
    this.#integral = clamp(duty, bounds.maxDuty) - this.#feedForward;
  }

  get duty(): number {
    return clamp(this.#feedForward + this.#gain * this.#lag + this.#integral, this.#bounds.maxDuty);
  }

  get isStalled(): boolean {
    return this.#still.counts >= STALL_COUNTS && this.#still.seconds >= STALL_S;
  }

  aim(erpm: number): void {
    this.#erpm = erpm;
  }

  update(sample: Sample): void {
    const { counts, seconds, promptness } = sample;
    const limit = dutyLimit(this.#bounds, this.duty, sample);
    const rate = this.#erpm / ERPM_PER_COUNT_PER_S;
    const still = this.#still;
    this.#still =
      counts === 0
        ? { counts: still.counts + Math.abs(rate) * seconds, seconds: still.seconds + seconds }
        : { counts: 0, seconds: 0 };
    this.#gain = (BANDWIDTH * promptness * ERPM_PER_COUNT_PER_S) / this.#bounds.freeErpm;

    const lag = this.#lag + rate * seconds - counts;
    this.#lag = clamp(lag, SLACK_COUNTS + SLACK_S * Math.abs(rate));
    if (this.#still.counts < DOUBT_COUNTS)
      this.#integral += this.#gain * (lag - this.#lag + this.#lag * INTEGRAL_PER_S * seconds);
    const wanted = this.#feedForward + this.#gain * this.#lag + this.#integral;
    this.#integral += clamp(wanted, limit) - wanted;
  }

  get #feedForward(): number {
    return (FEED_FORWARD * this.#erpm) / this.#bounds.freeErpm;
  }
}
