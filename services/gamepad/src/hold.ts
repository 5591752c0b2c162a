import type { Cancel, Context } from '@swervebus/bus';
import type { Hold } from '@swervebus/config';
import { isAtRest, type Controls } from './controls.ts';

/** A stick within this is taken as let go. It is wide, so that a worn stick cannot lock anyone out. */
const LET_GO_ZONE = 0.3;

/** Calls `onHeld` once when a pad's buttons have been pressed and then held for the required time. */
export class HoldTimer {
  readonly #context: Pick<Context, 'after'>;
  readonly #onHeld: () => void;
  #before?: Controls;
  #cancel?: Cancel;

  constructor(context: Pick<Context, 'after'>, onHeld: () => void) {
    this.#context = context;
    this.#onHeld = onHeld;
  }

  hear(controls: Controls, hold: Hold | undefined): void {
    const before = this.#before;
    this.#before = controls;
    if (!hold || !isMade(hold, controls)) this.interrupt();
    // Only a new press starts the timer: a button that was down from the start may have something lying on it.
    else if (before && !isDown(hold, before)) {
      this.interrupt();
      this.#cancel = this.#context.after(hold.ms, this.#onHeld);
    }
  }

  /** Gives up a hold in progress. The buttons must be pressed anew. */
  interrupt(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  forget(): void {
    this.interrupt();
    this.#before = undefined;
  }
}

function isDown({ buttons }: Hold, { held }: Controls): boolean {
  return buttons.every((button) => held.includes(button));
}

function isMade(hold: Hold, controls: Controls): boolean {
  const isAlone = controls.held.length === hold.buttons.length && isAtRest(controls, LET_GO_ZONE);
  return isDown(hold, controls) && (isAlone || !hold.alone);
}
