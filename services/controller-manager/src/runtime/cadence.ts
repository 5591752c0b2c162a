/** Picks the cycles in which a part with a rate of its own runs. */
export class Cadence {
  /** Hz. */
  readonly rate: number;
  readonly #everyCycle: boolean;
  readonly #slack: number;
  #due = -Infinity;
  #last?: number;

  /** A rate of 0, or a rate above the manager's, means the manager's rate. */
  constructor(rate: number, managerRate: number) {
    this.rate = rate > 0 ? Math.min(rate, managerRate) : managerRate;
    this.#everyCycle = this.rate === managerRate;
    this.#slack = 0.5 / managerRate;
  }

  restart(): void {
    this.#due = -Infinity;
    this.#last = undefined;
  }

  /** The seconds since the part last ran, or undefined if this cycle is not one of its own. */
  period(time: number): number | undefined {
    const nominal = 1 / this.rate;
    if (!this.#everyCycle && time < this.#due - this.#slack) return undefined;
    this.#due = (time - this.#due < nominal ? this.#due : time) + nominal;
    const period = this.#last === undefined ? nominal : time - this.#last;
    this.#last = time;
    return period > 0 ? period : undefined;
  }
}
