import type { Delivery, RestLock } from '@swervebus/bus';
import { maxCommandAgeMs } from '@swervebus/config';
import { renamed, ros, sticksAtRest, topics } from '@swervebus/messages';
import type { DriverContext } from './context.ts';
import type { InputState } from './intents.ts';

/**
 * Watches the sticks and every `cmd_vel`. On `can_msg` they all look like one sender, and a service in between
 * may send a zero or fall silent while the stick is still held. So rest is judged here, where the request starts.
 */
export class Inputs {
  readonly #context: DriverContext;
  readonly #lock: RestLock;
  readonly #names: readonly string[];
  /** For how long one message can keep commands coming. */
  readonly #lastsMs: number;
  #heardAt = -Infinity;
  #parked = false;
  #joinedAt = Infinity;

  constructor(context: DriverContext, lock: RestLock) {
    const { mux, safety } = context.config;
    const listed = Object.values(mux.topics);
    const twists = new Set([topics.cmdVel.name, ...listed.map(({ topic }) => topic.replace(/^\//, ''))]);
    this.#context = context;
    this.#lock = lock;
    this.#names = [topics.swerve.name, ...twists];
    this.#lastsMs = Math.max(safety.cmd_vel_timeout_ms, ...listed.map(({ timeout }) => timeout * 1000));

    const hear = (atRest: boolean, delivery: Delivery): void => {
      if (delivery.retained) return;
      this.#heardAt = context.now();
      lock.hear(delivery, atRest ? 'rest' : 'motion');
    };
    context.watch(topics.driveState, ({ x_lock }) => void (this.#parked = x_lock));
    context.watch(topics.swerve, ({ data }, delivery) => hear(sticksAtRest(data), delivery));
    for (const name of twists) {
      context.watch(renamed(topics.cmdVel, name), (twist, delivery) =>
        hear(ros.asksNoMotion(twist), delivery),
      );
    }
  }

  /** Call it periodically. */
  tick(): void {
    const joined = this.#context.role() === 'active';
    this.#joinedAt = joined ? Math.min(this.#joinedAt, this.#context.now()) : Infinity;
  }

  state(): InputState {
    const { config } = this.#context;
    const now = this.#context.now();
    if (this.#lock.isAskedOn(this.#names, this.#lastsMs)) return 'asking';
    if (now - this.#heardAt < this.#lastsMs + config.safety.command_timeout_ms)
      return this.#parked ? 'parked' : 'resting';
    return now - this.#joinedAt < maxCommandAgeMs(config) ? 'unknown' : 'absent';
  }

  /** Whether `can_msg` may be relaying a shut-out input: one is shut out, and no allowed input asks for motion. */
  blocksWheels(): boolean {
    return this.#lock.isShutOutOn(this.#names) && !this.#lock.isAskedOn(this.#names, this.#lastsMs);
  }
}
