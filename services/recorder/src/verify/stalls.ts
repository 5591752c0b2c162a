/** A longer silence is not treated as a stall of a busy computer, so it does not widen the tolerances. */
export const LONGEST_STALL_MS = 1000;
const KEPT_MS = 5000;

interface Beat {
  /** When it was recorded, and when it was stamped. */
  readonly at: number;
  readonly stamp: number;
  /** The stamp before, and when that was recorded. */
  readonly before: { readonly at: number; readonly stamp: number };
}

/**
 * Measures how far out of step the recorder and the services were, from topics that are stamped and sent steadily.
 * A sender that stalls leaves a gap in its stamps. A broker or a recorder that stalls makes messages late.
 */
export class Stalls {
  readonly #beats = new Map<string, Beat[]>();

  hear(topic: string, stamp: number, at: number): void {
    const beats = this.#beats.get(topic) ?? [];
    const last = beats.at(-1);
    // With no stamp, only gaps can be seen.
    const own = { at, stamp: stamp || at };
    beats.push({ ...own, before: last ? { at: last.at, stamp: last.stamp } : own });
    while (at - (beats[0]?.at ?? at) > KEPT_MS) beats.shift();
    this.#beats.set(topic, beats);
  }

  /** The worst stall between two times of the recording, in ms. 0 if the computer kept up. */
  worst(from: number, to: number): number {
    const stalls = [...this.#beats.values()].map((beats) => {
      const near = beats.filter(({ at, before }) => at >= from && before.at <= to);
      if (near.length === 0) return 0;
      const gaps = beats.map(gapOf).toSorted((a, b) => a - b);
      const period = gaps[Math.floor(gaps.length / 2)] ?? 0;
      const delays = near.flatMap(({ at, stamp, before }) => [at - stamp, before.at - before.stamp]);
      const silence = Math.max(0, ...near.map((beat) => gapOf(beat) - period));
      return silence + Math.max(...delays) - Math.min(...delays);
    });
    return Math.max(0, ...stalls.filter((ms) => ms <= LONGEST_STALL_MS));
  }
}

const gapOf = ({ stamp, before }: Beat): number => stamp - before.stamp;
