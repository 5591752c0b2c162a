import type { Readings } from '@swervebus/vesc';

/** A VESC counts six to an electrical turn, so ten ERPM make one count a second. */
export const ERPM_PER_COUNT_PER_S = 10;

const USUAL_PERIOD_MS = 20;
/** With status frames further apart, a loop would be too late to be steady. */
const LONGEST_PERIOD_MS = 120;
const MISSED_PERIODS = 3;
/** What a VESC and its motor add to the wait for a status frame, before a new duty shows in the count. */
const RESPONSE_MS = 50;
/** Counts that a frame may be off by, on top of twice the motor's top speed. */
const JITTER_COUNTS = 6;
/** A speed over this is measured well by any motor, and the count has to go the same way. */
const CLEAR_ERPM = 300;
const LONGEST_DISAGREEMENT_MS = 200;
/** The reported speed lags behind a sudden stop, and falls to less than this part with each frame. */
const FADING = 0.95;
const DISTRUST_MS = 1000;

/** What a motor did between two tachometer frames. */
export interface Sample {
  readonly at: number;
  readonly seconds: number;
  /** False for a frame that was held up, or that came in a burst after one: `seconds` then tells no speed. */
  readonly onTime: boolean;
  /** The tachometer itself, and how far it has moved. */
  readonly count: number;
  readonly counts: number;
  readonly erpm: number;
  /** Positive while the motor takes power, whichever way it turns. */
  readonly amps: number;
  readonly duty: number;
  /** 1 at 50 Hz, and less for slower status frames: what a loop's gain is multiplied by. */
  readonly promptness: number;
}

export type Signal = 'good' | 'missing' | 'implausible';

/** Makes samples of status frames 1 and 5, and judges whether a loop may be closed on them. */
export class Tachometer {
  readonly #topErpm: number;
  #speed?: Pick<Sample, 'at' | 'erpm' | 'amps' | 'duty'>;
  #last?: { readonly count: number; readonly at: number };
  #periodMs = USUAL_PERIOD_MS;
  #speedPeriodMs = USUAL_PERIOD_MS;
  #judgedErpm = 0;
  #agreedAt = -Infinity;
  #implausibleAt = -Infinity;
  #blindUntil = -Infinity;

  constructor(topErpm: number) {
    this.#topErpm = topErpm;
  }

  /** When the frames count as missing, unless more come. */
  get expiresAt(): number {
    return Math.min(expiry(this.#last, this.#periodMs), expiry(this.#speed, this.#speedPeriodMs));
  }

  signal(now: number): Signal {
    if (now >= this.expiresAt) return 'missing';
    return now - this.#implausibleAt < DISTRUST_MS ? 'implausible' : 'good';
  }

  /** A handbrake frame has gone out. It freezes the count, which jumps by up to three as it starts and ends. */
  blind(now: number, forMs: number): void {
    this.#blindUntil = now + forMs + 2 * this.#periodMs;
  }

  isBlind(now: number): boolean {
    return now < this.#blindUntil;
  }

  hear({ erpm, motor_current: amps = 0, duty = 0, tachometer }: Readings, at: number): Sample | undefined {
    if (erpm !== undefined) {
      this.#speedPeriodMs = averaged(this.#speedPeriodMs, this.#speed, at);
      this.#speed = { at, erpm, amps, duty };
    }
    if (tachometer === undefined) return undefined;
    const [last, speed] = [this.#last, this.#speed];
    const wasMissing = at >= expiry(last, this.#periodMs);
    this.#periodMs = averaged(this.#periodMs, last, at);
    this.#last = { count: tachometer, at };
    if (wasMissing) this.#agreedAt = at;
    if (!last || !speed || wasMissing) return undefined;

    // The count is an int32, and wraps.
    const step = (tachometer - last.count) | 0;
    const counts = this.isBlind(at) && Math.abs(step) <= 3 ? 0 : step;
    if (!this.#isPlausible(counts, speed.erpm, at)) this.#implausibleAt = at;
    const promptness = Math.min(1, (RESPONSE_MS + USUAL_PERIOD_MS) / (RESPONSE_MS + this.#periodMs));
    const onTime = Math.abs(at - last.at - this.#periodMs) <= this.#periodMs / 2;
    // Not `...speed`: V8 makes a new hidden class for each such copy, which costs 30 MB at this rate.
    return {
      at,
      seconds: (at - last.at) / 1000,
      onTime,
      count: tachometer,
      counts,
      erpm: speed.erpm,
      amps: speed.amps,
      duty: speed.duty,
      promptness,
    };
  }

  #isPlausible(counts: number, erpm: number, at: number): boolean {
    const isFading = Math.abs(erpm) < FADING * Math.abs(this.#judgedErpm);
    this.#judgedErpm = erpm;
    if (Math.abs(erpm) < CLEAR_ERPM || isFading || counts * erpm > 0 || this.isBlind(at)) this.#agreedAt = at;
    const topCountsPerMs = Math.max(this.#topErpm, Math.abs(erpm)) / ERPM_PER_COUNT_PER_S / 1000;
    const most = 2 * topCountsPerMs * Math.max(this.#periodMs, USUAL_PERIOD_MS) + JITTER_COUNTS;
    return Math.abs(counts) <= most && at - this.#agreedAt <= LONGEST_DISAGREEMENT_MS;
  }
}

function expiry(frame: { readonly at: number } | undefined, periodMs: number): number {
  if (!frame || periodMs > LONGEST_PERIOD_MS) return -Infinity;
  return frame.at + MISSED_PERIODS * Math.max(periodMs, USUAL_PERIOD_MS);
}

/** One long gap is a loss, not a new rate, so it counts for little. */
function averaged(periodMs: number, before: { readonly at: number } | undefined, at: number): number {
  if (!before) return periodMs;
  return periodMs + (Math.min(at - before.at, 2 * Math.max(periodMs, USUAL_PERIOD_MS)) - periodMs) / 8;
}
