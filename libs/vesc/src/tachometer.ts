/** The rate at 150,000 ERPM, past what any VESC turns. */
const IMPOSSIBLE_COUNTS_PER_MS = 15;
/** Readings can arrive bunched, so each step is allowed this much more time than it seemed to take. */
const BUNCHING_MS = 100;

/** Turns a VESC's tachometer, which wraps at 32 bits and restarts with the VESC, into a count with no jumps. */
export class Tachometer {
  #total = 0;
  #last?: { readonly counts: number; readonly reboots: number; readonly atMs: number };

  /** Returns the counts since the first reading. */
  update(counts: number, reboots: number, atMs: number): number {
    const last = this.#last;
    this.#last = { counts, reboots, atMs };
    if (!last || reboots !== last.reboots) return this.#total;
    const step = (counts - last.counts) | 0;
    // Older firmware announces no reboot: its counter just falls back to zero.
    const possible = Math.abs(step) <= IMPOSSIBLE_COUNTS_PER_MS * (atMs - last.atMs + BUNCHING_MS);
    const restarted = Math.abs(counts) < Math.abs(step) / 10 && atMs - last.atMs > BUNCHING_MS;
    if (possible && !restarted) this.#total += step;
    return this.#total;
  }
}
