import type { Context } from '@swervebus/bus';
import { gradually, topics } from '@swervebus/messages';

export const ESTOP_LATCHED = 'the e-stop is latched';

/** Knows why nothing may move: the e-stop, or being in no position to hear it. */
export class Interlock {
  /** As of the last `review`. */
  reason?: string = 'the manager has not joined the bus yet';
  readonly #context: Context;
  readonly #onChange: (why: string) => void;
  /** The e-stop counts from the request, so it works with mock hardware and no CAN driver. */
  #requested = false;
  /** The CAN driver's word. While it says that the e-stop is latched, asking to release it is not enough. */
  #latched = false;
  #awaySince?: number = -Infinity;

  /** `onChange` is called when motion is barred, and again when it is allowed. */
  constructor(context: Context, onChange: (why: string) => void) {
    this.#context = context;
    this.#onChange = onChange;
    context.on(gradually(topics.safetyState), ({ estop }) => {
      if (this.#latched && !estop) this.#requested = false;
      this.#latched = estop;
      this.review();
    });
    context.on(topics.estop, ({ data }) => {
      this.#requested = data;
      this.review();
    });
  }

  review(): void {
    const before = this.reason;
    const away = this.#away();
    this.reason = this.#requested || this.#latched ? ESTOP_LATCHED : away;
    const why = this.reason ?? before;
    if (why !== undefined && this.reason !== before) this.#onChange(why);
  }

  /** The role is in doubt for a moment after any stall, which is no reason to abort a motion. */
  #away(): string | undefined {
    const role = this.#context.role();
    const now = this.#context.now();
    this.#awaySince = role === 'active' ? undefined : (this.#awaySince ?? now);
    if (now - (this.#awaySince ?? now) < this.#context.config.safety.command_timeout_ms) return undefined;
    return role === 'standby' ? 'the manager is standing by' : 'the manager has lost the bus';
  }
}
