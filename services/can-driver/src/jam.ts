/**
 * How many ticks a fault request may go unanswered: 160 ms by default. Counting ticks keeps a stall of the driver from
 * looking like a jam.
 */
const PATIENCE_TICKS = 4;
/** With fewer VESCs, a jam cannot be told from trouble with one VESC. */
const LEAST_WITNESSES = 2;

/**
 * Detects a jam: the port accepts frames, but they do not get through. The sign is that every VESC that used to answer
 * fault requests has stopped answering, which shows long before the queue is full. A jam is dangerous because the
 * queued frames would drive the motors once the queue moves again.
 */
export class JamDetector {
  /** Stays set until a VESC answers. */
  jammed: boolean = false;
  readonly #witnesses = new Set<number>();
  readonly #owing = new Set<number>();
  #ticks = 0;

  asked(id: number): void {
    if (this.#witnesses.has(id)) this.#owing.add(id);
  }

  answered(id: number): void {
    this.#witnesses.add(id);
    this.#owing.clear();
    this.#ticks = 0;
    this.jammed = false;
  }

  forget(ids: readonly number[]): void {
    for (const id of ids) this.#witnesses.delete(id);
    this.#owing.clear();
    this.jammed &&= this.#witnesses.size > 0;
  }

  /** Returns true when a jam begins. */
  tick(): boolean {
    if (this.jammed || this.#owing.size === 0) return false;
    const allOwe = this.#owing.size >= Math.max(this.#witnesses.size, LEAST_WITNESSES);
    this.jammed = ++this.#ticks >= PATIENCE_TICKS && allOwe;
    return this.jammed;
  }
}
