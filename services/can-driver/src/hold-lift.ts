import type { Cancel, Context } from '@swervebus/bus';
import type { Motor } from './motor.ts';

/**
 * Switches the hill hold off for a while, so that the rover can be pushed. Not saved: a restarted driver holds again.
 */
export class HoldLift {
  readonly #context: Pick<Context, 'after'>;
  readonly #motors: readonly Motor[];
  #lift?: { readonly latch: number | undefined; readonly cancel: Cancel };

  constructor(context: Pick<Context, 'after'>, motors: readonly Motor[]) {
    this.#context = context;
    this.#motors = motors.filter(({ spec }) => spec.role === 'drive');
  }

  /** `latch` is the e-stop count from `safety/state`. */
  lift(seconds: number, latch: number | undefined): void {
    this.#end();
    if (seconds === 0) return;
    this.#lift = { latch, cancel: this.#context.after(seconds * 1000, () => this.#end()) };
    for (const motor of this.#motors) motor.liftHold(true);
  }

  /** Restores the hold after a drive command or an e-stop, since the operator then expects the rover to stay put. */
  review(latch: number | undefined): void {
    if (!this.#lift) return;
    if (latch !== this.#lift.latch || this.#motors.some(({ isDriven }) => isDriven)) this.#end();
  }

  #end(): void {
    this.#lift?.cancel();
    this.#lift = undefined;
    for (const motor of this.#motors) motor.liftHold(false);
  }
}
