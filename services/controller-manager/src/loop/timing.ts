import type { Diagnosis } from '@swervebus/bus';

/** Percentiles are over this many of the newest cycles. */
const WINDOW = 1000;
/** Diagnostics warn when more than this part of the cycles is missed. */
const TOLERATED_MISSES = 0.05;

/** How well the loop keeps its period. */
export class Timing {
  readonly #periodMs: number;
  readonly #jitterMs = new Float64Array(WINDOW);
  #lastAt?: number;
  #cycles = 0;
  #overruns = 0;
  #reported = { cycles: 0, overruns: 0, at: 0 };

  constructor(periodMs: number) {
    this.#periodMs = periodMs;
  }

  /** Call it at the start of each cycle. */
  record(nowMs: number): void {
    if (this.#lastAt === undefined) this.#reported.at = nowMs;
    else {
      const period = nowMs - this.#lastAt;
      this.#jitterMs[this.#cycles++ % WINDOW] = Math.abs(period - this.#periodMs);
      this.#overruns += Math.max(0, Math.round(period / this.#periodMs) - 1);
    }
    this.#lastAt = nowMs;
  }

  /** The rate and the warning cover the time since the last call. */
  diagnose(): Diagnosis {
    const now = { cycles: this.#cycles, overruns: this.#overruns, at: this.#lastAt ?? 0 };
    const before = this.#reported;
    this.#reported = now;
    const [ran, missed] = [now.cycles - before.cycles, now.overruns - before.overruns];
    const sorted = this.#jitterMs.slice(0, Math.min(now.cycles, WINDOW)).sort();
    const percentile = (part: number): string =>
      (sorted[Math.ceil(part * sorted.length) - 1] ?? 0).toFixed(3);
    const late = missed > TOLERATED_MISSES * (ran + missed);
    return {
      level: late ? 'warn' : 'ok',
      message: late ? `the loop missed ${missed} of ${ran + missed} cycles` : '',
      values: {
        update_rate_hz: (ran === 0 ? 0 : (ran * 1000) / (now.at - before.at)).toFixed(1),
        jitter_p50_ms: percentile(0.5),
        jitter_p99_ms: percentile(0.99),
        jitter_max_ms: percentile(1),
        overruns: now.overruns,
      },
    };
  }
}
