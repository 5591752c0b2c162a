import type { Context, Watchdog } from '@swervebus/bus';
import type { Command } from '@swervebus/vesc';
import { isWithinLimits, type MotorSpec } from './limits.ts';
import type { Vesc } from './vesc.ts';

/**
 * A zero is good for this part of the time-out: 70 ms of 200, which a 20 Hz stream bridges.
 * Services send one zero when their input times out, and that must not put the brake off for another 200 ms.
 */
const ZERO_HOLD = 0.35;
/** Zeros closer together than this part of the time-out are several services timing out, not a stream. */
const SAME_MOMENT = 0.1;

/** One motor, in one of two states: following fresh commands, or stopped and repeating its stop action. */
export class Motor {
  readonly spec: MotorSpec;
  readonly #context: Pick<Context, 'config' | 'now' | 'watchdog'>;
  readonly #vesc: Vesc;
  readonly #send: (command: Command) => void;
  readonly #timeout: Watchdog;
  readonly #zeroTimeout: Watchdog;
  #state: 'following' | 'stopped' = 'stopped';
  #zeroAt = -Infinity;
  /** The position to hold while stopped. */
  #hold?: number;

  constructor(
    context: Pick<Context, 'config' | 'now' | 'watchdog'>,
    vesc: Vesc,
    send: (command: Command) => void,
  ) {
    this.spec = vesc.spec;
    this.#context = context;
    this.#vesc = vesc;
    this.#send = send;
    const timeoutMs = context.config.safety.command_timeout_ms;
    // A wheel finishes its turn to the last angle. An arm stays where it is.
    const expire = (): void => this.#stop(this.spec.role === 'arm');
    this.#timeout = context.watchdog(timeoutMs, expire);
    this.#zeroTimeout = context.watchdog(timeoutMs * ZERO_HOLD, expire);
  }

  follow(command: Command): void {
    this.#state = 'following';
    this.#hold = command.name === 'SET_POS' ? command.value : undefined;
    this.#send(command);
    if (this.spec.role === 'drive' && command.value === 0) return this.#onZero();
    this.#zeroAt = -Infinity;
    this.#zeroTimeout.cancel();
    this.#timeout.feed();
  }

  /** Stops at once, where it is. */
  halt(): void {
    this.#stop(true);
  }

  /** Call it steadily: a VESC that is left alone runs on for a second and then coasts. */
  repeatStop(): void {
    if (this.#state !== 'stopped') return;
    // After a start nothing has been commanded yet, and an arm would sag under the brake alone.
    if (this.spec.role === 'arm') this.#hold ??= this.#measured();
    this.#send(this.#stopAction());
  }

  #onZero(): void {
    const now = this.#context.now();
    const gap = (now - this.#zeroAt) / this.#context.config.safety.command_timeout_ms;
    if (gap > SAME_MOMENT && gap < 1) this.#timeout.cancel();
    this.#zeroAt = now;
    this.#zeroTimeout.feed();
  }

  #stop(whereItIs: boolean): void {
    if (whereItIs && this.#state === 'following') this.#hold = this.#measured() ?? this.#hold;
    this.#state = 'stopped';
    this.#timeout.cancel();
    this.#zeroTimeout.cancel();
    this.repeatStop();
  }

  #measured(): number | undefined {
    const value = this.#vesc.status(this.#context.now()).position_deg;
    return value !== undefined && isWithinLimits(this.spec, { name: 'SET_POS', value }) ? value : undefined;
  }

  #stopAction(): Command {
    const { id, stop } = this.spec;
    if (stop === 'limp') return { id, name: 'SET_CURRENT', value: 0 };
    if (stop === 'hold' && this.#hold !== undefined) return { id, name: 'SET_POS', value: this.#hold };
    return { id, name: 'SET_CURRENT_BRAKE', value: this.#context.config.safety.brake_current };
  }
}
