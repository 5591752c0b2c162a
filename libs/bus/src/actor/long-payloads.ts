import { Refusal, splitPayload, type Parts } from '@swervebus/messages';
import type { Clock } from '../time/clock.ts';
import { runInSteps } from '../time/steps.ts';

const MAX_WAITING_BYTES = 40 * 1024 * 1024;

export interface LongPayload {
  readonly payload: Uint8Array;
  readonly listPath: readonly string[] | undefined;
  /** `waitedMs` is how long other payloads kept it waiting. */
  read(parts: Parts, waitedMs: number): void;
  refuse(error: unknown): void;
}

/** Splits an actor's long payloads in small steps, one payload at a time. Short payloads do not wait for them. */
export class LongPayloads {
  readonly #clock: Clock;
  readonly #queue: { readonly entry: LongPayload; readonly since: number }[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(entry: LongPayload): void {
    const waitingBytes = this.#queue.reduce((sum, each) => sum + each.entry.payload.length, 0);
    if (waitingBytes + entry.payload.length > MAX_WAITING_BYTES)
      return entry.refuse(new Refusal(`${waitingBytes} bytes of long messages are still waiting to be read`));
    if (this.#queue.push({ entry, since: this.#clock.now() }) === 1) this.#readFirst();
  }

  #readFirst(): void {
    const [first] = this.#queue;
    if (!first) return;
    const { entry, since } = first;
    const waitedMs = this.#clock.now() - since;
    const moveOn = (): void => {
      this.#queue.shift();
      if (this.#queue.length > 0) this.#clock.after(1, () => this.#readFirst());
    };
    runInSteps(this.#clock, splitPayload(entry.payload, entry.listPath), {
      done: (parts) => (moveOn(), entry.read(parts, waitedMs)),
      failed: (error) => (moveOn(), entry.refuse(error)),
    });
  }
}
