// A VESC starts its speed loop with an empty integral, so a loaded wheel would slow down as it leaves the crawl. Adding
// an offset to the speed command gives the load's current at once, given the firmware's default gains. The integral
// takes over as the offset fades.
import { clamp } from './bounds.ts';
import type { Sample } from './tachometer.ts';

/** From mcconf_default.h: AMPS_PER_ERPM is kp (0.004) / 20 × 60 A, and FADE_S is kp / ki. */
const [AMPS_PER_ERPM, FADE_S] = [0.012, 1];
const MOST_ERPM = 1200;
/** A smaller load slows the wheel too little to matter. A smaller offset is treated as zero. */
const [LEAST_AMPS, LEAST_ERPM] = [2.5, 20];
/** A shorter crawl is only a wheel speeding up, and its current does not show a lasting load. */
const STEADY_S = 0.7;
const AVERAGING_S = 0.3;
/** A VESC with higher gains really speeds up by the offset. Overshoot beyond this is subtracted from the offset. */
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
