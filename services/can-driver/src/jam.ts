/** Ticks that a question may go unanswered: 160 ms by default. Counted, so a driver that stalls blames nobody. */
const PATIENCE_TICKS = 4;
/** With fewer, a jam cannot be told from trouble with one VESC. */
const LEAST_WITNESSES = 2;

/**
 * Notices that frames are taken but do not get through, long before a queue is full: every VESC that used to
 * answer fault requests owes an answer. What waits in that queue would drive the motors whenever it moves again.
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
