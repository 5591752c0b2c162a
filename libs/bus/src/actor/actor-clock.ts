import type { Cancel, Clock } from '../time/clock.ts';

/** An actor's clock. It stands still while a handler runs, catches what handlers throw, and can be stopped. */
export class ActorClock implements Clock {
  readonly #clock: Clock;
  readonly #onError: (error: unknown) => void;
  readonly #timers = new Set<Cancel>();
  #began?: number;
  #stopped = false;

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.#clock = clock;
    this.#onError = onError;
  }

  now(): number {
    return this.#began ?? this.#clock.now();
  }

  wall(): number {
    return this.#clock.wall();
  }

  run(handler: () => void): void {
    if (this.#stopped) return;
    const outer = this.#began;
    this.#began = this.now();
    try {
      handler();
    } catch (error) {
      this.#onError(error);
    } finally {
      this.#began = outer;
    }
  }

  after(ms: number, handler: () => void): Cancel {
    if (this.#stopped) return () => {};
    const cancelTimer = this.#clock.after(ms, () => {
      this.#timers.delete(cancelTimer);
      this.run(handler);
    });
    this.#timers.add(cancelTimer);
    return () => {
      this.#timers.delete(cancelTimer);
      cancelTimer();
    };
  }

  stop(): void {
    this.#stopped = true;
    for (const cancel of this.#timers) cancel();
    this.#timers.clear();
  }
}
