import type { Clock } from '@swervebus/bus';
import { ping, type Frame } from '@swervebus/vesc';

/** Pings go one at a time, as a burst could overflow the interface's queue. */
const SPACING_MS = 5;
/** Caps the wait for pongs: the caller gives up after a few seconds, however long the VESC time-out is. */
const MAX_WAIT_MS = 2000;

/** Finds out which VESCs answer a ping. */
export class Pinger {
  readonly #clock: Pick<Clock, 'after'>;
  readonly #send: (frame: Frame) => void;
  readonly #answered = new Set<number>();
  #round?: Promise<number[]>;

  constructor(clock: Pick<Clock, 'after'>, send: (frame: Frame) => void) {
    this.#clock = clock;
    this.#send = send;
  }

  onPong(id: number): void {
    this.#answered.add(id);
  }

  /** Callers that ask during a round share it, so asking often cannot crowd the bus. */
  pingAll(ids: readonly number[], hostId: number, waitMs: number): Promise<number[]> {
    this.#round ??= new Promise((resolve) => {
      this.#answered.clear();
      ids.forEach((id, index) => this.#clock.after(index * SPACING_MS, () => this.#send(ping(id, hostId))));
      this.#clock.after(ids.length * SPACING_MS + Math.min(waitMs, MAX_WAIT_MS), () => {
        this.#round = undefined;
        resolve(ids.filter((id) => this.#answered.has(id)));
      });
    });
    return this.#round;
  }
}
