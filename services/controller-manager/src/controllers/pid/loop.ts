import { clamp, wrapAngle } from '@swervebus/kinematics';
import type { SingleDofState } from '@swervebus/messages';
import type { CommandInterface, ControllerContext, StateInterface } from '../../controller.ts';
import { isPerishable, rangeOf } from '../joint-lists.ts';
import { Gains, type Parameters } from './parameters.ts';
import { Pid } from './pid.ts';

/** A quantity and its derivative. Either is NaN when it is not known. */
export interface Signal {
  readonly value: number;
  readonly rate: number;
}

export const UNKNOWN: Signal = { value: NaN, rate: NaN };

const signalOf = ([value, rate]: readonly StateInterface[]): Signal => ({
  value: value?.value ?? NaN,
  rate: rate?.value ?? NaN,
});

function write([value, rate]: readonly CommandInterface[], signal: Signal): void {
  if (value) value.value = signal.value;
  if (rate) rate.value = signal.rate;
}

/** The control loop of one degree of freedom. */
export class Loop {
  /** The name of its reference and its state. */
  readonly name: string;
  /** The references that the URDF allows. */
  readonly range: readonly [number, number];
  /** The measurement from the topic, with `use_external_measured_states`. */
  external: Signal = UNKNOWN;
  readonly #gains: Gains;
  readonly #pid: Pid;
  readonly #holds: boolean;
  readonly #output: CommandInterface;
  readonly #outputRange: readonly [number, number];
  readonly #references: readonly CommandInterface[];
  readonly #states: readonly StateInterface[] | undefined;
  readonly #exportedStates: readonly CommandInterface[];
  /** The set point to hold while there is no reference. */
  #heldValue = NaN;
  #lastError = NaN;

  constructor(commandName: string, name: string, parameters: Parameters, context: ControllerContext) {
    const interfaces = parameters.reference_and_state_interfaces.map((kind) => `${name}/${kind}`);
    const [controlled = ''] = interfaces;
    this.name = name;
    this.range = rangeOf(context, controlled);
    const gains = (this.#gains = parameters.gains[commandName] ?? Gains.parse({}));
    this.#pid = new Pid(gains);
    // Holding the velocity that a joint happens to have would keep it moving unasked.
    this.#holds = parameters.set_current_state_as_first_setpoint && !isPerishable(controlled);
    this.#output = context.command(`${commandName}/${parameters.command_interface}`);
    this.#outputRange = rangeOf(context, this.#output.name);
    this.#references = interfaces.map((each) => context.reference(each));
    this.#exportedStates = interfaces.map((each) => context.exportState(each));
    if (!parameters.use_external_measured_states)
      this.#states = interfaces.map((each) => context.state(each));
    if ([gains.p, gains.i, gains.d, gains.feedforward_gain].every((gain) => gain === 0))
      context.log.warn(
        `every gain of ${commandName} is 0, so it will not follow; set gains.${commandName}.p`,
      );
  }

  aimAt(reference: Signal): void {
    write(this.#references, reference);
  }

  /** Resets the loop's state. */
  restart(): void {
    this.#letGo();
    this.#measure();
  }

  update(period: number, withFeedForward: boolean): SingleDofState {
    const measured = this.#measure();
    // A reference from before a gap in the measurements could be far from where the joint now is.
    if (!Number.isFinite(measured.value)) this.aimAt(UNKNOWN);
    const reference = this.#reference(measured);
    const gap = reference.value - measured.value;
    const error = this.#gains.angle_wraparound ? wrapAngle(gap) : gap;
    const errorRate = reference.rate - measured.rate;

    if (Number.isFinite(error)) {
      const ahead = this.#references.length === 2 ? reference.rate : reference.value;
      const feedForward = withFeedForward ? this.#gains.feedforward_gain * (ahead || 0) : 0;
      this.#command(error, errorRate, feedForward, period);
    } else this.#letGo();

    return {
      name: this.name,
      reference: reference.value,
      feedback: measured.value,
      feedback_dot: measured.rate,
      error,
      error_dot: errorRate,
      time_step: period,
      output: this.#output.value,
    };
  }

  #measure(): Signal {
    const measured = this.#states ? signalOf(this.#states) : this.external;
    write(this.#exportedStates, measured);
    return measured;
  }

  #reference(measured: Signal): Signal {
    const given = signalOf(this.#references);
    if (!this.#holds || Number.isFinite(given.value)) {
      this.#heldValue = NaN;
      return given;
    }
    if (Number.isNaN(this.#heldValue)) this.#heldValue = measured.value;
    return { value: this.#heldValue, rate: 0 };
  }

  /** With no derivative to go by, the error's rate is its change since the last update. */
  #command(error: number, givenRate: number, feedForward: number, period: number): void {
    const change = error - this.#lastError || 0;
    const estimatedRate = (this.#gains.angle_wraparound ? wrapAngle(change) : change) / period;
    const errorRate = Number.isFinite(givenRate) ? givenRate : estimatedRate;
    const [min, max] = this.#outputRange;
    const output = this.#pid.next({ error, errorRate, feedForward, limit: Math.max(-min, max) }, period);
    this.#output.value = clamp(output, min, max);
    this.#lastError = error;
  }

  /** No command: the hardware stops or holds by itself. */
  #letGo(): void {
    this.#output.value = this.#heldValue = this.#lastError = NaN;
    this.#pid.reset();
  }
}
