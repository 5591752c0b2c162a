import type { Signal } from './signals.ts';
import { LONGEST_STALL_MS, Stalls } from './stalls.ts';

export type Run = 'recorded' | 'replayed';

/** The first place at which one signal differs. */
export interface Difference {
  readonly signal: string;
  /** s from the start of the recording. */
  readonly at_s: number;
  /** Null where that run sent nothing near this time. */
  readonly recorded: number | null;
  readonly replayed: number | null;
  /** How many of its samples differ in all. */
  count: number;
}

interface Sample extends Signal {
  readonly at: number;
  readonly run: Run;
}

/** The recorder and a service hear one message at slightly different times, so runs may be this far out of step. */
export const WINDOW_MS = 150;
/** A sample is judged only after this long, since a stall can be detected only when it ends. */
const WAIT_MS = WINDOW_MS + LONGEST_STALL_MS;

/**
 * Compares two runs as they go, in constant memory. A sample agrees if it lies within the range that the
 * other run covered around the same time. Where the recording shows a stall, the runs may be that much further apart.
 */
export class Comparison {
  compared: number = 0;
  readonly stalls: Stalls = new Stalls();
  readonly #differences = new Map<string, Difference>();
  readonly #recent = new Map<string, Sample[]>();
  readonly #unjudged: Sample[] = [];
  readonly #fromMs: number;

  /** Samples before `fromMs` are not judged: they depend on what happened before the recording. */
  constructor(fromMs: number) {
    this.#fromMs = fromMs;
  }

  get differences(): Difference[] {
    return [...this.#differences.values()];
  }

  /** Times must not go backwards. */
  add(run: Run, signals: readonly Signal[], at: number): void {
    this.judgeUpTo(at - LONGEST_STALL_MS);
    for (const signal of signals) {
      const sample = { ...signal, at, run };
      const recent = this.#recent.get(signal.key) ?? [];
      while (at - (recent[0]?.at ?? at) > 2 * WAIT_MS) recent.shift();
      recent.push(sample);
      this.#recent.set(signal.key, recent);
      if (at >= this.#fromMs) this.#unjudged.push(sample);
    }
  }

  /** Judges each sample whose window has closed by `now`. */
  judgeUpTo(now: number): void {
    for (let next = this.#unjudged[0]; next && now - next.at > WINDOW_MS; next = this.#unjudged[0]) {
      this.#unjudged.shift();
      this.#judge(next);
    }
  }

  #others({ key, at, run }: Sample, withinMs: number): Sample[] {
    return (this.#recent.get(key) ?? []).filter(
      (other) => other.run !== run && Math.abs(other.at - at) <= withinMs,
    );
  }

  #agrees(sample: Sample, stallMs: number): boolean {
    const { value, overMs = Infinity } = sample;
    const values = this.#others(sample, WINDOW_MS + stallMs).map((other) => other.value);
    // A stall makes a pose old, which skews a rate computed from it. Widen the tolerance in proportion.
    const tolerance = sample.tolerance + (Math.max(...[value, ...values].map(Math.abs)) * stallMs) / overMs;
    return value >= Math.min(...values) - tolerance && value <= Math.max(...values) + tolerance;
  }

  #judge(sample: Sample): void {
    const { key, value, at, run, overMs = 0 } = sample;
    this.compared++;
    if (this.#agrees(sample, 0)) return;
    if (this.#agrees(sample, this.stalls.worst(at - overMs - WINDOW_MS, at + WINDOW_MS))) return;

    const [nearest] = this.#others(sample, WINDOW_MS).toSorted(
      (a, b) => Math.abs(a.at - at) - Math.abs(b.at - at),
    );
    const [recorded, replayed] =
      run === 'recorded' ? [value, nearest?.value ?? null] : [nearest?.value ?? null, value];
    const difference = this.#differences.get(key) ?? {
      signal: key,
      at_s: Math.round(at) / 1000,
      recorded,
      replayed,
      count: 0,
    };
    difference.count++;
    this.#differences.set(key, difference);
  }
}
