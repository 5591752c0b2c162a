import type { Context } from '@swervebus/bus';
import { topics } from '@swervebus/messages';

/**
 * The CAN driver shuts out a stick that is held through a stop, but it sees only `cmd_vel`. If `joy` is lost, a zero or
 * a silence on `cmd_vel` would look like a released stick. So after such a loss, this class waits until `joy` itself
 * shows the stick at rest.
 */
export class HeldStick {
  #held?: { readonly sender: string; wasLost: boolean; metStop: boolean };
  #stopInForce = false;

  /** `cmdVelName` is where teleop publishes. */
  constructor(context: Pick<Context<typeof topics.safetyState, never>, 'on' | 'config'>, cmdVelName: string) {
    const { after_hardware_stop, rest_after_estop } = context.config.safety;
    context.on(topics.safetyState, ({ estop, stopped, hardware_stop, shut_out }) => {
      const byHardware = stopped && hardware_stop.length > 0 && after_hardware_stop !== 'resume';
      this.#stopInForce = byHardware || (estop && rest_after_estop);
      const isShutOut = shut_out.some(({ topic, sender }) => topic === cmdVelName && sender === 'teleop');
      if (this.#held && (this.#stopInForce || isShutOut)) this.#held.metStop = true;
    });
  }

  /** The stick was last seen pushed, and there has been a stop since. */
  get mustRest(): boolean {
    return this.#held?.metStop ?? false;
  }

  /** `joy` has timed out. */
  lost(): void {
    if (this.#held) this.#held.wasLost = true;
  }

  admits(sender: string, atRest: boolean): boolean {
    const held = this.#held;
    return atRest || held?.sender !== sender || !(held.wasLost && held.metStop);
  }

  /** Takes each `joy` that is acted on. */
  follow(sender: string, atRest: boolean): void {
    const held = this.#held?.sender === sender ? this.#held : undefined;
    if (!atRest) this.#held = { sender, wasLost: false, metStop: held?.metStop ?? this.#stopInForce };
    else if (held) this.#held = undefined;
  }
}
