import { releaseEstop, type Context } from '@swervebus/bus';
import type { Hold } from '@swervebus/config';
import { topics, type SafetyState } from '@swervebus/messages';
import type { Controls } from './controls.ts';
import { HoldTimer } from './hold.ts';
import type { Pad } from './pad.ts';

const CONFIRM_MS = 2000;

/**
 * The buttons that latch and release the e-stop. They work whether or not a pad may drive. Any pad can latch. Only the
 * drive pad can release, since its holder is the one watching the rover.
 */
export class EstopButtons {
  readonly #context: Context<never, typeof topics.estop>;
  readonly #holdingStop = new Set<Pad>();
  readonly #release: HoldTimer;
  #state: Pick<SafetyState, 'estop' | 'latch'> = { estop: false };

  constructor(context: Context<never, typeof topics.estop>) {
    this.#context = context;
    this.#release = new HoldTimer(context, () => this.#askRelease());
  }

  /** Whether the e-stop button is held on any pad. */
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
      this.#latch();
    }
  }

  /** Takes the controls of the drive pad, after `hearStop` has. */
  hearRelease(controls: Controls, hold: Hold | undefined): void {
    this.#release.hear(controls, this.stopHeld ? undefined : hold);
  }

  /** Takes each `safety/state`. */
  hearState(state: SafetyState): void {
    const before = this.#state;
    this.#state = state;
    // A button hold that began before this e-stop must not release it.
    if (state.estop && (!before.estop || state.latch !== before.latch)) this.interrupt();
    if (before.estop && !state.estop && this.stopHeld) this.#latch();
  }

  /** Cancels a release in progress. For when the button may have been let go unnoticed. */
  interrupt(): void {
    this.#release.interrupt();
  }

  forget(pad: Pad, role: 'drive' | 'spare'): void {
    this.#holdingStop.delete(pad);
    if (role === 'drive') this.#release.forget();
  }

  #latch(): void {
    this.#context.publish(topics.estop, { data: true });
    this.#context.log.info('latching the e-stop');
  }

  #askRelease(): void {
    const { log } = this.#context;
    const { latch } = this.#state;
    const unconfirmed = (): void => {
      if (this.#state.estop && this.#state.latch === latch)
        log.warn('no confirmation from the CAN driver, so the state of the e-stop is unknown');
    };
    log.info('asking to release the e-stop');
    releaseEstop(this.#context, latch).then(() => this.#context.after(CONFIRM_MS, unconfirmed), unconfirmed);
  }
}
