import type { Readings } from '@swervebus/vesc';

/** A VESC counts six per electrical turn, so ten ERPM make one count a second. */
export const ERPM_PER_COUNT_PER_S = 10;

const USUAL_PERIOD_MS = 20;
/** With status frames further apart, a control loop would lag too much to be stable. */
const LONGEST_PERIOD_MS = 120;
const MISSED_PERIODS = 3;
/** How long a VESC and its motor take to show a new duty in the count, on top of the wait for a status frame. */
const RESPONSE_MS = 50;
/** Counts that a frame may be off by, on top of twice the motor's top speed. */
const JITTER_COUNTS = 6;
/** Any motor measures a speed over this well, so the count must move in the same direction. */
const CLEAR_ERPM = 300;
const LONGEST_DISAGREEMENT_MS = 200;
/** The reported speed lags a sudden stop. It then falls below this fraction of its last value with each frame. */
const FADING = 0.95;
const DISTRUST_MS = 1000;

/** What a motor did between two tachometer frames. */
export interface Sample {
  readonly at: number;
  readonly seconds: number;
  /**
   * False if the frame was delayed, or came in a burst after a delay. `seconds` is then useless for finding a speed.
   */
  readonly onTime: boolean;
  /** The tachometer itself, and how far it has moved. */
  readonly count: number;
  readonly counts: number;
  readonly erpm: number;
  /** Positive while the motor takes power, whichever way it turns. */
  readonly amps: number;
  readonly duty: number;
  /** The factor for a loop's gain: 1 with status frames at 50 Hz, and less with slower ones. */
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

  /**
   * Call it after sending a handbrake frame. The handbrake freezes the count, which jumps by up to three as the
   * handbrake starts and ends.
   */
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

/** Averages the frame period. One long gap means lost frames and not a new rate, so its weight is capped. */
function averaged(periodMs: number, before: { readonly at: number } | undefined, at: number): number {
  if (!before) return periodMs;
  return periodMs + (Math.min(at - before.at, 2 * Math.max(periodMs, USUAL_PERIOD_MS)) - periodMs) / 8;
}
