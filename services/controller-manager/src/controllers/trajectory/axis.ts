import { clamp } from '@swervebus/kinematics';
import { trackingError, type Joint, type Motion } from '@swervebus/trajectory';
import type { CommandInterface, ControllerContext, JointLimits, StateInterface } from '../../controller.ts';
import { jointOf } from '../joint-lists.ts';
import { Pid } from '../pid/pid.ts';
import { Gains, usesPid, type Parameters } from './parameters.ts';

type Quantity = Parameters['command_interfaces'][number];

const NO_ERROR: Motion = { position: 0, velocity: 0, acceleration: 0 };

/** One joint of the controller: its interfaces, its set point and its tracking error. */
export class Axis {
  readonly joint: Joint;
  readonly commands: Partial<Record<Quantity, CommandInterface>> = {};
  /** The set point last commanded. */
  desired: Motion = { position: NaN, velocity: 0, acceleration: 0 };
  /** The set point that was in force when `actual` was measured. */
  answered: Motion = this.desired;
  actual: Motion = this.desired;
  error: Motion = NO_ERROR;
  readonly #states: Partial<Record<Quantity, StateInterface>> = {};
  readonly #limits: JointLimits;
  readonly #pid: Pid | undefined;
  readonly #velocityGain: number;

  constructor(name: string, commandName: string, parameters: Parameters, context: ControllerContext) {
    for (const kind of parameters.command_interfaces)
      this.commands[kind] = context.command(`${commandName}/${kind}`);
    for (const kind of parameters.state_interfaces) this.#states[kind] = context.state(`${name}/${kind}`);
    const { type, limits } = jointOf(context, name);
    const gains = parameters.gains[name] ?? Gains.parse({});
    const continuous = type === 'continuous' || gains.angle_wraparound || gains.normalize_error;
    this.joint = { name, continuous, lower: limits.lower, upper: limits.upper };
    this.#limits = limits;
    this.#velocityGain = gains.ff_velocity_scale;
    if (!usesPid(parameters)) return;
    this.#pid = new Pid(gains);
    if (gains.p === 0 && gains.i === 0 && gains.d === 0 && gains.ff_velocity_scale === 0) {
      context.log.warn(
        `${context.name}: every gain of ${name} is 0, so it will not follow; set gains.${name}.p`,
      );
    }
  }

  /** A quantity with no state interface is assumed to equal its set point. */
  measure(): void {
    const { position, velocity, acceleration } = this.#states;
    this.actual = {
      position: position?.value ?? NaN,
      velocity: velocity?.value ?? this.desired.velocity,
      acceleration: acceleration?.value ?? this.desired.acceleration,
    };
    this.answered = this.desired;
    this.error = trackingError(this.desired, this.actual, this.joint);
  }

  /** Whether there is enough of a measurement to act on. */
  isKnown(): boolean {
    return Number.isFinite(this.actual.position + (this.#pid ? this.actual.velocity : 0));
  }

  /** Makes the measured position the set point, with nothing carried over. */
  holdWhereMeasured(): void {
    this.desired = { position: this.actual.position, velocity: 0, acceleration: 0 };
    this.answered = this.desired;
    this.error = NO_ERROR;
    this.#pid?.reset();
    this.command(this.desired, 0, 0);
  }

  /** No command: the hardware stops or holds by itself. */
  release(): void {
    for (const command of Object.values(this.commands)) command.value = NaN;
  }

  command(wanted: Motion, feedForward: number, period: number): void {
    const desired = (this.desired = this.#withinLimits(wanted));
    const { position, velocity, acceleration, effort } = this.commands;
    const { velocity: topSpeed, effort: topEffort } = this.#limits;
    const closedLoop = this.#pid?.next(
      {
        error: this.error.position,
        errorRate: this.error.velocity,
        feedForward: this.#velocityGain * desired.velocity + feedForward,
        limit: effort ? topEffort : topSpeed,
      },
      period,
    );
    if (position) position.value = desired.position;
    if (velocity) velocity.value = closedLoop ?? clamp(desired.velocity, -topSpeed, topSpeed);
    if (acceleration) acceleration.value = desired.acceleration;
    if (effort) effort.value = closedLoop ?? clamp(feedForward, -topEffort, topEffort);
  }

  /** A spline can overshoot a limit between its points. A joint that is already past a limit may only move back. */
  #withinLimits(wanted: Motion): Motion {
    const last = this.desired.position;
    const position = clamp(
      wanted.position,
      Math.min(this.#limits.lower, last),
      Math.max(this.#limits.upper, last),
    );
    return position === wanted.position ? wanted : { position, velocity: 0, acceleration: 0 };
  }
}
