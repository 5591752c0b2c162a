// A VESC starts its speed loop with an empty integral, so a wheel that carries a load would sag as it leaves the
// crawl. With the firmware's default gains, an offset on the speed gives that load's current at once, and the
// integral takes it over as the offset fades.
import { clamp } from './bounds.ts';
import type { Sample } from './tachometer.ts';

/** From mcconf_default.h: kp 0.004 / 20 of 60 A, and kp over ki. */
const [AMPS_PER_ERPM, FADE_S] = [0.012, 1];
const MOST_ERPM = 1200;
/** A smaller load sags too little to matter, and a smaller offset is none. */
const [LEAST_AMPS, LEAST_ERPM] = [2.5, 20];
/** A start passes through the crawl sooner than this, and its current is no lasting load. */
const STEADY_S = 0.7;
const AVERAGING_S = 0.3;
/** A VESC with stiffer gains follows the offset. What it overshoots by, past this, is taken off again. */
const TOLERANCE_ERPM = 100;

/** Carries a crawling wheel's load over into the VESC's own speed loop. */
export class Handover {
  #crawledS = 0;
  #amps = 0;
  /** ERPM to add to a speed that is over the minimum. */
  offset: number = 0;

  whileCrawling({ seconds, amps, duty }: Sample): void {
    this.#crawledS += seconds;
    this.#amps += ((duty < 0 ? -amps : amps) - this.#amps) * Math.min(1, seconds / AVERAGING_S);
    const isLoaded = this.#crawledS >= STEADY_S && Math.abs(this.#amps) >= LEAST_AMPS;
    this.offset = isLoaded ? clamp(this.#amps / AMPS_PER_ERPM, MOST_ERPM) : 0;
  }

  whileRunning({ seconds, erpm }: Sample, askedErpm: number): void {
    const sign = Math.sign(this.offset);
    const overshoot = Math.max(0, (erpm - askedErpm) * sign - TOLERANCE_ERPM);
    const left = Math.abs(this.offset) * Math.exp(-seconds / FADE_S) - overshoot;
    this.offset = left >= LEAST_ERPM ? sign * left : 0;
    this.#crawledS = 0;
  }

  reset(): void {
    this.offset = this.#crawledS = this.#amps = 0;
  }
}
