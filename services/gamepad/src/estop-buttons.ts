import type { Cancel, Context } from '@swervebus/bus';
import { topics, type JoyButton } from '@swervebus/messages';

/** The buttons that latch and release the e-stop. They work whether or not the pad may drive. */
export class EstopButtons {
  readonly #context: Context<never, typeof topics.estop>;
  /** Undefined while it is not known what is held. */
  #held?: readonly string[];
  #cancelRelease?: Cancel;

  constructor(context: Context<never, typeof topics.estop>) {
    this.#context = context;
  }

  get stopHeld(): boolean {
    return this.#held?.includes(this.#context.config.gamepad.estop_button) ?? false;
  }

  hear(held: readonly JoyButton[]): void {
    const { release_button: release, release_hold_ms } = this.#context.config.gamepad;
    const stopWasHeld = this.stopHeld;
    // A button that was down from the start may be lying under something.
    const releaseWasUp = this.#held?.includes(release) === false;
    this.#held = held;

    if (this.stopHeld && !stopWasHeld) this.#ask(true);
    if (this.stopHeld || !this.#held.includes(release)) this.#cancelRelease?.();
    else if (releaseWasUp) this.#cancelRelease = this.#context.after(release_hold_ms, () => this.#ask(false));
  }

  /** The CAN driver has latched or released the e-stop. */
  onChange(latched: boolean): void {
    // A hold that began before a stop is no answer to it.
    if (latched) this.#cancelRelease?.();
    else if (this.stopHeld) this.#ask(true);
  }

  /** Gives up a release in progress, for when the button may have been let go unseen. */
  interrupt(): void {
    this.#cancelRelease?.();
  }

  forget(): void {
    this.interrupt();
    this.#held = undefined;
  }

  #ask(latch: boolean): void {
    this.#context.publish(topics.estop, { data: latch });
    this.#context.log.info(latch ? 'latching the e-stop' : 'asking to release the e-stop');
  }
}
