import type { Cancel, Context } from '@swervebus/bus';

/** Repeats a message that has not changed for a period. While a stick moves, its own messages are enough. */
export class Repeater {
  readonly #context: Pick<Context, 'every'>;
  readonly #periodMs: () => number;
  readonly #repeat: () => void;
  #cancel?: Cancel;

  constructor(context: Pick<Context, 'every'>, periodMs: () => number, repeat: () => void) {
    this.#context = context;
    this.#periodMs = periodMs;
    this.#repeat = repeat;
    this.restart();
  }

  /** Call it when a changed message has gone out. */
  restart(): void {
    const periodMs = this.#periodMs();
    this.#cancel?.();
    if (periodMs === Infinity) return;
    this.#cancel = this.#context.every(periodMs, () => {
      this.#repeat();
      if (this.#periodMs() !== periodMs) this.restart();
    });
  }
}
