import type { Context } from '@swervebus/bus';
import { gradually, topics } from '@swervebus/messages';

export const ESTOP_LATCHED = 'the e-stop is latched';

/** Tracks why motion is forbidden: the e-stop is set, or the manager could not hear an e-stop. */
export class Interlock {
  /** As of the last `review`. */
  reason?: string = 'the manager has not joined the bus yet';
  readonly #context: Context;
  readonly #onChange: (why: string) => void;
  /** An e-stop takes effect as soon as it is requested, so it also works with mock hardware and no CAN driver. */
  #requested = false;
  /** The latch as the CAN driver reports it. While this is true, a release request alone does not allow motion. */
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

  /** The failover role is briefly unknown after any stall. Allow a grace period before aborting a motion. */
  #away(): string | undefined {
    const role = this.#context.role();
    const now = this.#context.now();
    this.#awaySince = role === 'active' ? undefined : (this.#awaySince ?? now);
    if (now - (this.#awaySince ?? now) < this.#context.config.safety.command_timeout_ms) return undefined;
    return role === 'standby' ? 'the manager is standing by' : 'the manager has lost the bus';
  }
}
