import type { Context } from '@swervebus/bus';
import type { Hold } from '@swervebus/config';
import { topics } from '@swervebus/messages';
import type { Controls } from './controls.ts';
import { HoldTimer } from './hold.ts';
import type { Pad } from './pad.ts';

/**
 * The buttons that latch and release the e-stop. They work whether or not a pad may drive. Every pad latches, and
 * only the drive pad releases: its holder is the one who is watching the rover.
 */
export class EstopButtons {
  readonly #context: Context<never, typeof topics.estop>;
  readonly #holdingStop = new Set<Pad>();
  readonly #release: HoldTimer;

  constructor(context: Context<never, typeof topics.estop>) {
    this.#context = context;
    this.#release = new HoldTimer(context, () => this.#ask(false));
  }

  /** On any pad. */
  get stopHeld(): boolean {
    return this.#holdingStop.size > 0;
  }

  /** Takes the controls of any pad. */
  hearStop(pad: Pad, { held }: Controls): void {
    if (!held.some((button) => button === this.#context.config.gamepad.estop_button)) {
      this.#holdingStop.delete(pad);
    } else if (!this.#holdingStop.has(pad)) {
      this.#holdingStop.add(pad);
      this.interrupt();
      this.#ask(true);
    }
  }

  /** Takes the controls of the drive pad, after `hearStop` has. */
  hearRelease(controls: Controls, hold: Hold | undefined): void {
    this.#release.hear(controls, this.stopHeld ? undefined : hold);
  }

  /** The CAN driver has latched or released the e-stop. */
  onChange(latched: boolean): void {
    // A hold that began before a stop is no answer to it.
    if (latched) this.interrupt();
    else if (this.stopHeld) this.#ask(true);
  }

  /** Gives up a release in progress, for when the button may have been let go unseen. */
  interrupt(): void {
    this.#release.interrupt();
  }

  forget(pad: Pad, role: 'drive' | 'spare'): void {
    this.#holdingStop.delete(pad);
    if (role === 'drive') this.#release.forget();
  }

  #ask(latch: boolean): void {
    this.#context.publish(topics.estop, { data: latch });
    this.#context.log.info(latch ? 'latching the e-stop' : 'asking to release the e-stop');
  }
}
