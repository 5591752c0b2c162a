import { runInSteps, type Cancel, type StepHandlers, type Steps } from '@swervebus/bus';
import { Refusal } from '@swervebus/messages';
import type { ControllerContext } from '../../controller.ts';

/** A trajectory that has come and has not begun. */
export interface Arrival extends StepHandlers<void> {
  /** They check it, and the last of them starts it. */
  readonly steps: Steps<void>;
  /** When it came, if it is a long one. */
  readonly arrivedAt: number | undefined;
  readonly goalId?: string;
}

const REPLACED = 'a newer trajectory came';
const CANCELED = 'canceled on request';

/**
 * Takes trajectories in. A short one is read at once. A long one is read between the cycles of the loop, which
 * can take seconds, and whatever would have ended it in that time must keep it from starting.
 */
export class Intake {
  readonly #context: ControllerContext;
  #reading: Arrival | undefined;
  #stopReading: Cancel = () => {};
  /** The newest long one waits its turn. If it cut in, a fast stream of them would never get one started. */
  #waiting: Arrival | undefined;
  /** Short messages overtake a long one on the bus, so these are remembered for one that is still on its way. */
  #interruption = { at: -Infinity, why: '' };
  #cancellation = { at: -Infinity, goalId: '' };

  constructor(context: ControllerContext) {
    this.#context = context;
  }

  take(arrival: Arrival): void {
    const { arrivedAt, goalId } = arrival;
    if (arrivedAt === undefined) return this.#readAtOnce(arrival);
    if (arrivedAt <= this.#interruption.at) return drop(arrival, this.#interruption.why);
    if (arrivedAt <= this.#cancellation.at && goalId === this.#cancellation.goalId)
      return drop(arrival, CANCELED);
    drop(this.#waiting, REPLACED);
    this.#waiting = arrival;
    if (!this.#reading) this.#readNext();
  }

  /** Drops every trajectory that has come and has not begun. Returns whether it had one. */
  interrupt(why: string): boolean {
    this.#interruption = { at: this.#context.now(), why };
    return this.#dropWhere(() => true, why);
  }

  /** The same for one goal. */
  cancel(goalId: string): boolean {
    this.#cancellation = { at: this.#context.now(), goalId };
    return this.#dropWhere((arrival) => arrival.goalId === goalId, CANCELED);
  }

  #readAtOnce(arrival: Arrival): void {
    try {
      while (!arrival.steps.next().done);
    } catch (error) {
      return arrival.failed(error);
    }
    this.interrupt(REPLACED);
    arrival.done();
  }

  #readNext(): void {
    const arrival = (this.#reading = this.#waiting);
    this.#waiting = undefined;
    if (!arrival) return;
    const cancel = runInSteps(this.#context, arrival.steps, {
      done: () => (this.#readNext(), arrival.done()),
      failed: (error) => (this.#readNext(), arrival.failed(error)),
    });
    if (this.#reading === arrival) this.#stopReading = cancel;
  }

  #dropWhere(matches: (arrival: Arrival) => boolean, why: string): boolean {
    const dropped = [this.#reading, this.#waiting].filter((each) => each && matches(each));
    if (dropped.includes(this.#waiting)) this.#waiting = undefined;
    for (const arrival of dropped) drop(arrival, why);
    if (dropped.includes(this.#reading)) {
      this.#stopReading();
      this.#readNext();
    }
    return dropped.length > 0;
  }
}

function drop(arrival: Arrival | undefined, why: string): void {
  arrival?.failed(new Refusal(`dropped while it was being read: ${why}`));
}
