import { clamp } from '@swervebus/kinematics';
import { Refusal, type GoalOutcome } from '@swervebus/messages';
import * as z from 'zod';
import type { Controller, ControllerContext, JointLimits, StateInterface } from '../../controller.ts';
import { jointOf, whereLimited } from '../joint-lists.ts';
import { pace } from '../pace.ts';

/** The parameters common to all gripper controllers. */
export const GripperParameters = z.strictObject({
  joint: z.string().min(1),
  action_monitor_rate: z.number().min(0.1).default(20),
  goal_tolerance: z.number().min(0).default(0.01),
  max_effort: z.number().min(0).default(0),
  allow_stalling: z.boolean().default(false),
  stall_velocity_threshold: z.number().min(0).default(0.001),
  stall_timeout: z.number().min(0).default(1),
});
export type GripperParameters = z.output<typeof GripperParameters>;

/** What a goal asks for. A limit that it leaves out comes from the parameters. */
export interface Grip {
  readonly position: number;
  readonly maxEffort?: number | undefined;
  readonly maxVelocity?: number | undefined;
}

export interface Measurement {
  readonly position: number;
  readonly velocity: number;
}

/** What sets one gripper controller apart from the others: how it commands the joint. */
export interface Actuator {
  /** Returns the effort to report. */
  drive(grip: Grip, measured: Measurement, period: number): number;
  /** Withdraws the commands, and resets the actuator's state. */
  release(): void;
}

export interface GripperState extends Measurement {
  readonly effort: number;
  readonly stalled: boolean;
  readonly reached_goal: boolean;
}

/** A goal that was accepted. */
export interface Goal {
  readonly id: string;
  feedback(state: GripperState): void;
  /** Called once. */
  end(status: GoalOutcome, state: GripperState): void;
}

/** The bridge gives up on a goal whose server says nothing for some seconds. */
const MIN_FEEDBACK_HZ = 1;

/**
 * Follows one goal at a time.
 *
 * - released (no grip): the joint has no measurement, so nothing is commanded.
 * - holding (a grip, no goal): where it was stopped, or still pressing on what the last goal closed on.
 * - moving (a grip and a goal): until it arrives or stalls.
 */
export class Gripper implements Controller {
  readonly #actuator: Actuator;
  readonly #parameters: GripperParameters;
  readonly #context: ControllerContext;
  readonly #limits: JointLimits;
  readonly #position: StateInterface;
  readonly #velocity: StateInterface;
  readonly #feedbackIsDue: (period: number) => boolean;
  #grip: Grip | undefined;
  #goal: Goal | undefined;
  #stillSeconds = 0;
  #effort = 0;

  constructor(actuator: Actuator, parameters: GripperParameters, context: ControllerContext) {
    this.#actuator = actuator;
    this.#parameters = parameters;
    this.#context = context;
    this.#limits = jointOf(context, parameters.joint).limits;
    this.#position = context.state(`${parameters.joint}/position`);
    this.#velocity = context.state(`${parameters.joint}/velocity`);
    this.#feedbackIsDue = pace(Math.max(MIN_FEEDBACK_HZ, parameters.action_monitor_rate));
  }

  /** Takes over from the running goal. If it throws a Refusal, nothing has changed. */
  start(grip: Grip, goal: Goal): void {
    const { joint, goal_tolerance } = this.#parameters;
    const { lower, upper } = this.#limits;
    const refusal = this.#context.refusal();
    if (refusal) throw new Refusal(refusal);
    if (goal.id === this.#goal?.id) throw new Refusal('a goal with this id is running');
    if (!this.#measure()) throw new Refusal(`${joint} has no measurement`);
    const position = clamp(grip.position, lower, upper);
    if (Math.abs(position - grip.position) > goal_tolerance) {
      const cause = `${grip.position} is outside the limits of ${joint}, ${lower}…${upper}${whereLimited(this.#context, `${joint}/position`, grip.position)}`;
      throw new Refusal(cause, 'command.position');
    }
    this.#end('canceled');
    this.#grip = { ...grip, position };
    this.#goal = goal;
    this.#stillSeconds = 0;
  }

  /** Without an id it cancels whatever runs. Returns whether that goal was running. */
  cancel(id: string | undefined): boolean {
    if (!this.#goal || (id !== undefined && id !== this.#goal.id)) return false;
    this.#stop('canceled');
    return true;
  }

  activate(): void {
    this.#stop('aborted');
  }

  halt(): void {
    this.#stop('aborted');
  }

  deactivate(): void {
    this.#stop('aborted');
  }

  update(_time: number, period: number): void {
    const measured = this.#measure();
    if (!measured) return this.#stop('aborted');
    this.#grip ??= { position: measured.position };
    if (this.#goal) this.#judge(this.#grip, measured, period);
    this.#effort = this.#actuator.drive(this.#grip, measured, period);
    if (this.#feedbackIsDue(period)) this.#goal?.feedback(this.#state());
  }

  #judge(grip: Grip, { position, velocity }: Measurement, period: number): void {
    const { goal_tolerance, stall_velocity_threshold, stall_timeout, allow_stalling } = this.#parameters;
    this.#stillSeconds = Math.abs(velocity) > stall_velocity_threshold ? 0 : this.#stillSeconds + period;
    if (Math.abs(grip.position - position) <= goal_tolerance) this.#end('succeeded', { reached_goal: true });
    else if (this.#stillSeconds > stall_timeout)
      this.#end(allow_stalling ? 'succeeded' : 'aborted', { stalled: true });
  }

  /** Holds the joint at its measured position, so that a blocked joint stops pushing. */
  #stop(status: GoalOutcome): void {
    this.#end(status);
    const measured = this.#measure();
    this.#grip = measured && { position: measured.position };
    this.#effort = 0;
    this.#actuator.release();
  }

  #end(status: GoalOutcome, flags: Partial<GripperState> = {}): void {
    const goal = this.#goal;
    this.#goal = undefined;
    goal?.end(status, { ...this.#state(), ...flags });
  }

  #measure(): Measurement | undefined {
    const [position, velocity] = [this.#position.value, this.#velocity.value];
    return Number.isFinite(position + velocity) ? { position, velocity } : undefined;
  }

  #state(): GripperState {
    const measured = this.#measure() ?? { position: 0, velocity: 0 };
    return { ...measured, effort: this.#effort, stalled: false, reached_goal: false };
  }
}
