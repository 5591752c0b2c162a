import { runInSteps, type Cancel, type StepHandlers, type Steps } from '@swervebus/bus';
import { Refusal } from '@swervebus/messages';
import type { ControllerContext } from '../../controller.ts';

/** A trajectory that has arrived but not started. */
export interface Arrival extends StepHandlers<void> {
  /** The steps validate the trajectory, and the last step starts it. */
  readonly steps: Steps<void>;
  /** The arrival time. Set only for a long trajectory. */
  readonly arrivedAt: number | undefined;
  readonly goalId?: string;
}

const REPLACED = 'a newer trajectory came';
const CANCELED = 'canceled on request';

/**
 * Receives trajectories. A short trajectory is read at once. A long trajectory is read between control cycles, which
 * can take seconds. Anything that would stop a running trajectory in that time must also keep this one from starting.
 */
export class Intake {
  readonly #context: ControllerContext;
  #reading: Arrival | undefined;
  #stopReading: Cancel = () => {};
  /** The newest long trajectory waits for the one being read. If it preempted, a fast stream would never start any. */
  #waiting: Arrival | undefined;
  /**
   * The last interruption. Short messages overtake long ones on the bus, so it may apply to a trajectory in transit.
   */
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

  /** Drops every trajectory that has arrived but not started. Returns whether there was any. */
  interrupt(why: string): boolean {
    this.#interruption = { at: this.#context.now(), why };
    return this.#dropWhere(() => true, why);
  }

  /** Like `interrupt`, for one goal. */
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
