import type { Config } from '@swervebus/config';

/** The time constant of a small motor's warming. */
const WARMING_S = 400;
/**
 * Fractions of the allowed heat. A warning starts at WARM, and an overheated motor must cool to COOLED to hold again.
 */
const [WARM, COOLED] = [0.55, 0.4];
/** The same for a measured temperature, in °C under `safety.hot_c`. */
const [WARM_C, COOLED_C] = [10, 15];

export type Warmth = 'cool' | 'warm' | 'spent';

/** The heat that crawling and holding put into a motor, reckoned from the current as a fuse would. */
export class Heat {
  warmth: Warmth = 'cool';
  readonly #safety: Config['safety'];
  /** The modelled heat. 1 is the level at which `continuous_current` settles. */
  #level = 0;

  constructor(safety: Config['safety']) {
    this.#safety = safety;
  }

  /** `measuredC` is the hotter of the motor and its VESC. With no sensor, a motor reads far below zero. */
  update(amps: number, seconds: number, measuredC: number): void {
    const { hold, hot_c } = this.#safety;
    this.#level += (((amps / hold.continuous_current) ** 2 - this.#level) * seconds) / WARMING_S;
    const isOver = (level: number, marginC: number): boolean =>
      this.#level >= level || measuredC >= hot_c - marginC;
    if (isOver(1, 0) || (this.warmth === 'spent' && isOver(COOLED, COOLED_C))) this.warmth = 'spent';
    else this.warmth = isOver(WARM, WARM_C) ? 'warm' : 'cool';
  }
}
