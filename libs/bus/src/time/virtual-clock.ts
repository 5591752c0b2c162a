import type { Cancel, Clock } from './clock.ts';

interface Timer {
  readonly due: number;
  readonly run: () => void;
}

/** A clock that moves only when told to, for running actors over a recording or faster than real time. */
export class VirtualClock implements Clock {
  #now = 0;
  #timers: Timer[] = [];
  readonly #wallAtZero: number;

  constructor(wallAtZero: number = 0) {
    this.#wallAtZero = wallAtZero;
  }

  now(): number {
    return this.#now;
  }

  wall(): number {
    return this.#wallAtZero + this.#now;
  }

  after(ms: number, run: () => void): Cancel {
    const timer = { due: this.#now + Math.max(0, ms), run };
    this.#timers.splice(this.#timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    return () => {
      this.#timers = this.#timers.filter((other) => other !== timer);
    };
  }

  /** Moves on to `time`, running each timer at its own moment on the way. */
  advanceTo(time: number): void {
    for (let next = this.#timers[0]; next && next.due <= time; next = this.#timers[0]) {
      this.#timers.shift();
      this.#now = next.due;
      next.run();
    }
    this.#now = Math.max(this.#now, time);
  }

  advance(ms: number): void {
    this.advanceTo(this.#now + ms);
  }
}
