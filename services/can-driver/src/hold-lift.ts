import type { Cancel, Context } from '@swervebus/bus';
import type { Motor } from './motor.ts';

/** The operator's leave to push the rover. It is never saved, so a new driver holds again. */
export class HoldLift {
  readonly #context: Pick<Context, 'after'>;
  readonly #motors: readonly Motor[];
  #lift?: { readonly latch: number | undefined; readonly cancel: Cancel };

  constructor(context: Pick<Context, 'after'>, motors: readonly Motor[]) {
    this.#context = context;
    this.#motors = motors.filter(({ spec }) => spec.role === 'drive');
  }

  /** `latch` is that of `safety/state`. */
  lift(seconds: number, latch: number | undefined): void {
    this.#end();
    if (seconds === 0) return;
    this.#lift = { latch, cancel: this.#context.after(seconds * 1000, () => this.#end()) };
    for (const motor of this.#motors) motor.liftHold(true);
  }

  /** Whoever drives, or presses the e-stop, expects the rover to stay where it then stops. */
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
