/** How fast two crystal clocks can drift apart: 200 parts per million. */
const DRIFT = 200e-6;
/** How fast a clock can be slewed: Linux lets its tick differ by a tenth (adjtimex(2)). */
const MAX_SLEW = 0.1;
/** How long a gain of the sender's clock is remembered. */
const GAIN_MEMORY_MS = 1000;
/** A message delayed by no more than this shows that the baseline is still right. */
const ON_TIME_MS = 50;
const MAX_SOURCES = 1024;

/** How the refusal of a late message begins. */
export const DELAYED = 'stale: it was delayed by';

interface Baseline {
  /** The arrival time minus sending time that counts as no delay. */
  least: number;
  /** When the last message arrived. */
  at: number;
  /** When the last message that was on time was sent, by its sender's clock. */
  onTimeAt: number;
  /** By how much `least` has fallen lately, as it does while the sender's clock runs fast. */
  gainedMs: number;
  /** The source has answered a clock probe, so a later probe can correct a baseline that is too strict. */
  renewable: boolean;
}

/**
 * Measures how long messages waited on their way, without synchronised clocks.
 * Arrival minus sending time is the true delay plus an unknown offset; the least value seen is taken as no delay.
 */
export class DelayMeter {
  readonly #baselines = new Map<string, Baseline>();

  /** How many ms longer this message took than the fastest one from its source. */
  measure(source: string, sentAt: number, now: number): number {
    const apparent = now - sentAt;
    const baseline = this.#baselines.get(source);
    if (!baseline) {
      if (this.#baselines.size >= MAX_SOURCES) this.#forgetQuietest();
      this.#baselines.set(source, {
        least: apparent,
        at: now,
        onTimeAt: sentAt,
        gainedMs: 0,
        renewable: false,
      });
      return 0;
    }
    const gainMs = Math.max(0, baseline.least - apparent);
    baseline.least = Math.min(apparent, baseline.least + (now - baseline.at) * DRIFT);
    baseline.at = now;
    const delayMs = apparent - baseline.least + Math.max(0, unseenGainMs(baseline, sentAt) - gainMs);
    if (delayMs <= ON_TIME_MS) {
      baseline.gainedMs *= Math.exp(-Math.max(0, sentAt - baseline.onTimeAt) / GAIN_MEMORY_MS);
      baseline.onTimeAt = sentAt;
    }
    baseline.gainedMs += gainMs;
    return delayMs;
  }

  /**
   * Corrects the baseline from a clock probe: sent at `askedAt`, answered with `theirTime`, and received `now`.
   *
   * The source read its clock after it was asked, so the offset is at least `askedAt - theirTime`. The baseline is
   * raised to that and no further. So a slow round trip raises nothing, and no probe can make a message look newer than
   * it is.
   */
  renew(source: string, askedAt: number, theirTime: number, now: number): void {
    this.measure(source, theirTime, now);
    const baseline = this.#baselines.get(source);
    if (!baseline) return;
    baseline.least = Math.max(baseline.least - unseenGainMs(baseline, theirTime), askedAt - theirTime);
    baseline.onTimeAt = theirTime;
    baseline.renewable = true;
  }

  /** By how much a source's clock has run ahead in about the last second. */
  gainedMs(source: string): number {
    return this.#baselines.get(source)?.gainedMs ?? 0;
  }

  #forgetQuietest(): void {
    const [source] = [...this.#baselines].reduce((a, b) => (a[1].at <= b[1].at ? a : b));
    this.#baselines.delete(source);
  }
}

/** How much a fast clock may have gained while its messages were held up. Such a gain would hide their delay. */
function unseenGainMs({ renewable, gainedMs, onTimeAt }: Baseline, sentAt: number): number {
  if (!renewable) return 0;
  // Assume twice the measured rate, since the measurement underestimates a slew that has just begun.
  return Math.min(MAX_SLEW, (2 * gainedMs) / GAIN_MEMORY_MS) * Math.max(0, sentAt - onTimeAt);
}
