/** How fast two crystal clocks can drift apart: 200 parts per million. */
const DRIFT = 200e-6;
const MAX_SOURCES = 1024;

/**
 * Measures how long messages waited on their way, without synchronised clocks.
 * Arrival minus sending time is the true delay plus an unknown offset; the least value seen is taken as no delay.
 */
export class DelayMeter {
  readonly #baselines = new Map<string, { least: number; at: number }>();

  /** How many ms later than its source's best this message arrived. */
  measure(source: string, sentAt: number, now: number): number {
    const apparent = now - sentAt;
    const baseline = this.#baselines.get(source);
    if (!baseline) {
      if (this.#baselines.size >= MAX_SOURCES) this.#forgetQuietest();
      this.#baselines.set(source, { least: apparent, at: now });
      return 0;
    }
    baseline.least = Math.min(apparent, baseline.least + (now - baseline.at) * DRIFT);
    baseline.at = now;
    return apparent - baseline.least;
  }

  #forgetQuietest(): void {
    const [source] = [...this.#baselines].reduce((a, b) => (a[1].at <= b[1].at ? a : b));
    this.#baselines.delete(source);
  }
}
