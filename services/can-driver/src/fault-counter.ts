/** `safety.max_faults` counts over this long. */
const WINDOW_MS = 60_000;
/** Faults found this close together have one cause, such as a sagging battery. */
const SAME_CAUSE_MS = 400;

/** Counts how often faults have lately stopped the motors. */
export class FaultCounter {
  #faulted: readonly number[] = [];
  #times: number[] = [];

  /** Takes the ids that are faulted now. Returns the last minute's fault count if any id is new, and otherwise 0. */
  count(faulted: readonly number[], now: number): number {
    const isNew = faulted.some((id) => !this.#faulted.includes(id));
    this.#faulted = faulted;
    if (!isNew || now - (this.#times.at(-1) ?? -Infinity) < SAME_CAUSE_MS) return 0;
    this.#times = [...this.#times.filter((time) => now - time < WINDOW_MS), now];
    return this.#times.length;
  }

  reset(): void {
    this.#times = [];
  }
}
