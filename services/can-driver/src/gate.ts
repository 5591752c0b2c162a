import { Arbiter, RestLock, SHUT_OUT_CAUSE, type Delivery } from '@swervebus/bus';
import type { Command } from '@swervebus/vesc';
import type { DriverContext } from './context.ts';
import { Inputs } from './inputs.ts';
import { Intents, type Intent } from './intents.ts';
import { labelOf } from './limits.ts';
import type { Motor } from './motor.ts';
import { outOfRangeText } from './verdict.ts';

export const WHEELS = 'wheels';
/** The sender on `can_msg` that relays the sticks and `cmd_vel`. */
const INPUT_RELAY = 'swerve-control';
const MAX_SENDERS = 64;

export interface Line {
  readonly motor: Motor;
  readonly command: Command;
}

/** Decides whose commands reach a set of motors that stop together: the wheels, or any one other motor. */
export class Gate {
  readonly motors: readonly Motor[];
  readonly lock: RestLock;
  readonly #context: DriverContext;
  readonly #inputs?: Inputs;
  readonly #intents = new Map<string, Intents>();
  /** One for each wheel, and one for each other motor. */
  readonly #arbiters = new Map<string | number, Arbiter>();
  #stopInForce = false;
  #held = false;

  /** `onChange` is called when the list of senders that are shut out has changed. */
  constructor(context: DriverContext, target: string, motors: readonly Motor[], onChange: () => void) {
    this.#context = context;
    this.motors = motors;
    this.lock = new RestLock(context, target, onChange);
    if (target === WHEELS) this.#inputs = new Inputs(context, this.lock);
  }

  tick(): void {
    this.#inputs?.tick();
  }

  /** `held`: the motors take no commands. `needsRest`: after this stop, senders must come to rest before they drive. */
  setStop(held: boolean, needsRest: boolean): void {
    if (this.#stopInForce && !needsRest)
      for (const intents of this.#intents.values()) intents.outdatePositions();
    if (this.#held && !held) this.lock.released();
    this.#held = held;
    this.#stopInForce = needsRest;
    this.lock.setStop(needsRest);
  }

  /** Records commands that will not be acted on, since they show that their sender has not fallen silent. */
  overhear(lines: readonly Line[], delivery: Delivery): void {
    this.#read(lines, delivery);
  }

  /**
   * Passes the allowed commands to their motors. If it refuses a command that asks for motion, it returns the reason.
   */
  pass(lines: readonly Line[], delivery: Delivery, whyHeld: (motor: Motor) => string): string | undefined {
    const now = this.#context.now();
    const { intents, senderMayMove } = this.#read(lines, delivery);
    const inputsBlock = this.#inputs?.blocksWheels() ?? false;
    const resumes = this.#context.config.safety.after_hardware_stop === 'resume';
    let refusal: string | undefined;
    for (const line of lines) {
      const { motor, command } = line;
      const intent = intents.get(line) ?? 'move';
      const asksMotion = intent === 'move';
      const outOfRangeDeg = command.name === 'SET_POS' ? motor.vesc.outOfRangeDeg(now) : undefined;
      let cause: string | undefined;
      if (!motor.takesCommands) cause = `stopped: ${whyHeld(motor)}`;
      else if (outOfRangeDeg !== undefined) cause = outOfRangeText(motor.spec, outOfRangeDeg);
      else if (!senderMayMove || (inputsBlock && intent !== 'rest')) cause = SHUT_OUT_CAUSE;
      else if (!this.#arbiterOf(motor).admit(delivery.sender, !asksMotion, now))
        cause = `another sender is driving ${labelOf(motor.spec)}`;
      else if (intent !== 'repeat' || motor.heading === command.value) motor.follow(command);

      // The joint would jump to this position as soon as someone had pushed it back into range.
      if (outOfRangeDeg !== undefined && motor.spec.role === 'arm' && !resumes) this.lock.shut(delivery);
      if (asksMotion) refusal ??= cause;
    }
    return refusal;
  }

  #read(lines: readonly Line[], delivery: Delivery): { intents: Map<Line, Intent>; senderMayMove: boolean } {
    const now = this.#context.now();
    const history = this.#historyOf(delivery.sender);
    const hadPaused = history.hasPaused(now);
    const inputs = this.#inputs?.state() ?? 'absent';
    const isDrive = ({ motor }: Line): number => Number(motor.spec.role === 'drive');
    const intents = new Map<Line, Intent>();
    for (const line of lines.toSorted((a, b) => isDrive(b) - isDrive(a)))
      intents.set(line, history.read(line.motor, line.command, inputs, now));
    // If swerve-control resumes after a pause because an allowed input asks to move, it is not shut out.
    const passesOnRequest = delivery.sender === INPUT_RELAY && inputs === 'asking' && hadPaused;
    const demand = history.demand(now);
    const senderMayMove = this.lock.hear(delivery, passesOnRequest && demand === 'motion' ? 'hold' : demand);
    return { intents, senderMayMove };
  }

  #historyOf(sender: string): Intents {
    const { command_timeout_ms } = this.#context.config.safety;
    const history = this.#intents.get(sender) ?? new Intents(command_timeout_ms, sender === INPUT_RELAY);
    // A Map keeps insertion order, so the first key is the sender that has been silent for longest.
    this.#intents.delete(sender);
    const [oldest] = this.#intents.keys();
    if (oldest !== undefined && this.#intents.size >= MAX_SENDERS) this.#intents.delete(oldest);
    this.#intents.set(sender, history);
    return history;
  }

  #arbiterOf({ spec }: Motor): Arbiter {
    const key = spec.corner ?? spec.id;
    const arbiter = this.#arbiters.get(key) ?? new Arbiter(this.#context.config.safety.command_timeout_ms);
    this.#arbiters.set(key, arbiter);
    return arbiter;
  }
}
