import type { Context } from '@swervebus/bus';
import { describeHold, takeoverHold } from '@swervebus/config';
import type { EstopButtons } from './estop-buttons.ts';
import { HoldTimer } from './hold.ts';
import type { Pad, SpareListener } from './pad.ts';

export interface SpareHooks {
  /** Whether the drive pad is asking for motion. */
  isDriving(): boolean;
  /** Runs after each report of a spare. */
  update(): void;
}

/** The pads that do not drive. Each can latch the e-stop, and take over on a deliberate press. */
export class Spares {
  readonly #context: Context<never, never>;
  readonly #buttons: EstopButtons;
  readonly #hooks: SpareHooks;
  readonly #pads = new Map<Pad, HoldTimer | undefined>();

  constructor(context: Context<never, never>, buttons: EstopButtons, hooks: SpareHooks) {
    this.#context = context;
    this.#buttons = buttons;
    this.#hooks = hooks;
  }

  has(pad: Pad): boolean {
    return this.#pads.has(pad);
  }

  get names(): string[] {
    return [...this.#pads.keys()].map(({ name }) => name);
  }

  /** What to press on a spare to drive with it. Undefined if none may. */
  get takeover(): string | undefined {
    const hold = takeoverHold(this.#context.config.gamepad);
    return [...this.#pads.values()].some(Boolean) ? describeHold(hold) : undefined;
  }

  /** Cancels every takeover in progress. For when a button's release may have been missed. */
  interrupt(): void {
    for (const timer of this.#pads.values()) timer?.interrupt();
  }

  add(pad: Pad, takeOver?: () => void): SpareListener {
    const context = this.#context;
    const hold = takeoverHold(context.config.gamepad);
    const timer =
      takeOver &&
      new HoldTimer(context, () => {
        if (this.#hooks.isDriving())
          context.log.warn(`${pad.name} cannot take over from a pad that is driving`);
        else takeOver();
      });
    this.#pads.set(pad, timer);
    context.log.info(`watching the e-stop button of ${pad.name}`);
    return {
      onControls: (controls) =>
        context.turn(() => {
          this.#buttons.hearStop(pad, controls);
          timer?.hear(controls, hold);
          this.#hooks.update();
        }),
      onGap: () => timer?.interrupt(),
      onGone: () => {
        timer?.interrupt();
        this.#pads.delete(pad);
        this.#buttons.forget(pad, 'spare');
      },
    };
  }
}
