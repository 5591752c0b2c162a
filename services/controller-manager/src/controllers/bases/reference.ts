import { Arbiter } from '@swervebus/bus';
import { isStill, type Twist } from '@swervebus/kinematics';
import { at, Refusal, ros, type Topic } from '@swervebus/messages';
import type { CommandInterface, ControllerContext } from '../../controller.ts';

export interface ReferenceOptions {
  readonly topics: readonly Topic<typeof ros.EitherTwist>[];
  /** Seconds. At 0 a command lasts for one update, and at Infinity until the next. */
  readonly timeout: number;
  readonly sideways?: boolean;
  /** The names of the reference interfaces, for chaining. */
  readonly chainNames?: Readonly<Record<keyof Twist, string>>;
}

const CHAIN_NAMES = { vx: 'linear/velocity', vy: 'lateral/velocity', wz: 'angular/velocity' };

/** No robot is this fast, in m/s or rad/s, and larger numbers could overflow on the way to the wheels. */
const MAX_SPEED = 1000;
const isPlausible = ({ vx, vy, wz }: Twist): boolean => Math.hypot(vx, vy, wz) <= MAX_SPEED;

/** The velocity wanted of a base: from its topics, or from the controller before it in a chain. */
export class Reference {
  readonly #context: ControllerContext;
  readonly #timeoutMs: number;
  readonly #chain: { vx: CommandInterface; vy: CommandInterface | undefined; wz: CommandInterface };
  #arbiter: Arbiter;
  #command: { readonly twist: Twist; readonly arrivedAt: number } | undefined;

  constructor(
    context: ControllerContext,
    { topics, timeout, sideways, chainNames = CHAIN_NAMES }: ReferenceOptions,
  ) {
    this.#context = context;
    this.#timeoutMs = timeout * 1000;
    this.#arbiter = this.#newArbiter();
    this.#chain = {
      vx: context.reference(chainNames.vx),
      vy: sideways ? context.reference(chainNames.vy) : undefined,
      wz: context.reference(chainNames.wz),
    };
    for (const topic of topics) {
      context.on(at(topic, context.name), (message, { sender }) => this.#hear(message, sender));
    }
  }

  clear(): void {
    this.#command = undefined;
    this.#arbiter = this.#newArbiter();
  }

  /** The velocity wanted in this update, or undefined if there is no command. */
  take(): Twist | undefined {
    if (this.#context.chained()) {
      this.#command = undefined;
      const { vx, vy, wz } = this.#chain;
      const twist = { vx: vx.value, vy: vy?.value ?? 0, wz: wz.value };
      return isPlausible(twist) ? twist : undefined;
    }
    const command = this.#command;
    if (this.#timeoutMs === 0) this.#command = undefined;
    else if (command && this.#context.now() - command.arrivedAt > this.#timeoutMs) return undefined;
    return command?.twist;
  }

  /** Even with no time-out, anyone must be able to stop a base whose sender has fallen silent. */
  #newArbiter(): Arbiter {
    const { cmd_vel_timeout_ms } = this.#context.config.safety;
    return new Arbiter(this.#timeoutMs === Infinity ? cmd_vel_timeout_ms : this.#timeoutMs);
  }

  #hear(message: ros.Twist | ros.TwistStamped, sender: string): void {
    if ('header' in message) this.#refuseOld(message.header.stamp);
    const { linear, angular } = ros.twistOf(message);
    const twist = { vx: linear.x, vy: this.#chain.vy ? linear.y : 0, wz: angular.z };
    if (!isPlausible(twist)) throw new Refusal(`asks for more than ${MAX_SPEED} m/s or rad/s`);
    const arrivedAt = this.#context.now();
    if (this.#arbiter.admit(sender, isStill(twist), arrivedAt)) this.#command = { twist, arrivedAt };
  }

  /** A stamp can show that a command is too old. It never makes one last longer. */
  #refuseOld(stamp: ros.Time): void {
    const stampMs = ros.timeToMs(stamp);
    const ageMs = ros.timeToMs(this.#context.stamp()) - stampMs;
    if (stampMs === 0 || this.#timeoutMs === 0 || ageMs <= this.#timeoutMs) return;
    const age = `is ${(ageMs / 1000).toFixed(1)} s old, past the time-out of ${this.#timeoutMs / 1000} s`;
    throw new Refusal(`${age}; set the sender's clock, or leave the stamp at zero`, 'header.stamp');
  }
}
