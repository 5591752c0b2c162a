import type { Steps } from '@swervebus/bus';
import { TrajectoryCode, type GoalOutcome } from '@swervebus/messages';
import {
  join,
  prepareFor,
  spline,
  step,
  stopPlan,
  TrajectoryError,
  violation,
  type Motion,
  type Plan,
  type PlanOptions,
  type Tolerances,
  type TrajectoryRequest,
} from '@swervebus/trajectory';
import { stayIfArrived } from './arrived.ts';
import type { Axis } from './axis.ts';
import { jointConstraints, type Parameters } from './parameters.ts';

export interface Ending {
  readonly status: GoalOutcome;
  readonly code: number;
  readonly text: string;
}

/** In rad/s or m/s. A planner that samples a path can leave this much in its last point. */
const LEFTOVER_VELOCITY = 0.01;

/** A trajectory as it was sent. */
export interface Order extends Omit<TrajectoryRequest, 'start'> {
  /** Seconds until the trajectory starts. Called again once the points have been read. */
  readonly startsIn: () => number;
  /** Whether it came on the topic, where a sender such as MoveIt Servo replaces each trajectory before it ends. */
  readonly streamed: boolean;
}

/** A trajectory that is being followed. */
export interface Job {
  readonly tolerances: Tolerances;
  /** Called once. */
  end(ending: Ending): void;
}

/**
 * Runs one trajectory at a time, and holds the joints between them.
 *
 * - released (no plan): a joint has no measurement, so nothing is commanded.
 * - holding (a plan, no job): at the end of the last trajectory, or where it was stopped.
 * - following (a plan and a job): within the path tolerances, and then waiting for the goal tolerances.
 */
export class Follower {
  readonly #axes: readonly Axis[];
  readonly #parameters: Parameters;
  readonly #options: PlanOptions;
  readonly #decelerations: readonly number[];
  /** The trajectory's own clock, in seconds: the time of the set point last commanded. */
  #time = 0;
  #plan: Plan | undefined;
  #job: Job | undefined;

  constructor(axes: readonly Axis[], parameters: Parameters) {
    this.#axes = axes;
    this.#parameters = parameters;
    this.#decelerations = jointConstraints(parameters).map((joint) => joint.max_deceleration_on_cancel);
    this.#options = {
      joints: axes.map(({ joint }) => joint),
      allowPartial: parameters.allow_partial_joints_goal,
      allowIntegration: parameters.allow_integration_in_goal_trajectories,
      measured: () => axes.map(({ actual }) => actual.position),
      allowEffort: parameters.command_interfaces.includes('effort'),
      interpolate: parameters.interpolation_method === 'none' ? step : spline,
      stopDuration: (motions) => this.#stopDuration(motions),
    };
  }

  /** Seconds since the running trajectory began. */
  get elapsed(): number {
    return Math.max(0, this.#time - (this.#plan?.start ?? this.#time));
  }

  /** Reads a trajectory in steps. The last step replaces the running trajectory. If it throws, nothing has changed. */
  *follow({ jointNames, points, startsIn, streamed }: Order, job: Job): Steps<void> {
    const options = { ...this.#options, ...this.#endRules(streamed) };
    const request = stayIfArrived({ jointNames, points, start: startsIn() }, this.#axes, job.tolerances);
    const onOwnClock = { ...request, start: this.#time + request.start };
    const prepared = yield* prepareFor(this.#runningPlan(), onOwnClock, this.#time, options);
    this.#plan = join(this.#runningPlan(), prepared, this.#time + startsIn(), this.#time, options);
    this.#end({
      status: 'canceled',
      code: TrajectoryCode.INVALID_GOAL,
      text: 'pre-empted by a new trajectory',
    });
    this.#job = job;
  }

  /** Brakes as the parameters say. Returns whether anything was running. */
  stop(ending: Ending): boolean {
    if (!this.#job) return false;
    const motions = this.#axes.map(({ desired }) => desired);
    const duration = this.#stopDuration(motions);
    const { interpolate_from_desired_state, open_loop_control } = this.#parameters;
    if (duration > 0 || interpolate_from_desired_state || open_loop_control) {
      this.#plan = stopPlan(motions, this.#time, duration);
      this.#end(ending);
    } else this.halt(ending);
    return true;
  }

  /** Holds the joints at their measured positions, so that a blocked joint stops pushing. */
  halt(ending: Ending): void {
    for (const axis of this.#axes) axis.measure();
    if (this.#unmeasured()) {
      this.#plan = undefined;
      for (const axis of this.#axes) axis.release();
    } else {
      for (const axis of this.#axes) axis.holdWhereMeasured();
      this.#plan = stopPlan(
        this.#axes.map(({ desired }) => desired),
        this.#time,
      );
    }
    this.#end(ending);
  }

  /** `rate` is how fast the trajectory's clock runs, with 1 for real time. */
  update(period: number, rate: number): void {
    for (const axis of this.#axes) axis.measure();
    const unmeasured = this.#unmeasured();
    if (unmeasured || !this.#plan)
      this.halt(aborted(TrajectoryCode.PATH_TOLERANCE_VIOLATED, unmeasured ?? ''));
    else if (this.#job) this.#judge(this.#plan, this.#job.tolerances);

    this.#time += period * rate;
    this.#plan?.lanes.forEach((lane, index) => {
      const { position, velocity, acceleration } = lane.motion.at(this.#time);
      const wanted = { position, velocity: velocity * rate, acceleration: acceleration * rate ** 2 };
      this.#axes[index]?.command(wanted, lane.effort.at(this.#time).position, period);
    });
  }

  #runningPlan(): Plan {
    if (this.#plan) return this.#plan;
    throw new TrajectoryError('INVALID_GOAL', '', this.#unmeasured() ?? 'not ready');
  }

  /** The default differs between ROS releases. If the parameter is unset, what MoveIt sends is accepted. */
  #endRules(streamed: boolean): Pick<PlanOptions, 'allowMovingEnd' | 'restVelocity'> {
    const allowed = this.#parameters.allow_nonzero_velocity_at_trajectory_end;
    if (allowed !== undefined) return { allowMovingEnd: allowed };
    return { allowMovingEnd: streamed, restVelocity: LEFTOVER_VELOCITY };
  }

  #judge(plan: Plan, { path, goal, goalTime }: Tolerances): void {
    const errors = this.#axes.map(({ error }) => error);
    const late = this.#time - plan.end;
    const fault = violation(errors, late < 0 ? path : goal, this.#parameters.joints);
    if (late < 0) {
      if (fault) this.halt(aborted(TrajectoryCode.PATH_TOLERANCE_VIOLATED, fault));
    } else if (!fault) {
      this.#end({ status: 'succeeded', code: TrajectoryCode.SUCCESSFUL, text: '' });
    } else if (late > this.#patience(goalTime)) {
      this.halt(
        aborted(TrajectoryCode.GOAL_TOLERANCE_VIOLATED, `${late.toFixed(2)} s after the end, ${fault}`),
      );
    }
  }

  /** How long after the last point the joints may take to arrive. */
  #patience(goalTime: number): number {
    const { cmd_timeout, constraints } = this.#parameters;
    return Math.min(goalTime || Infinity, cmd_timeout > constraints.goal_time ? cmd_timeout : Infinity);
  }

  #stopDuration(motions: readonly Motion[]): number {
    const { stop_trajectory_duration, constraints } = this.#parameters;
    if (!constraints.decelerate_on_cancel) return stop_trajectory_duration;
    const times = motions.map(
      ({ velocity }, index) => Math.abs(velocity) / (this.#decelerations[index] ?? Infinity),
    );
    return Math.max(stop_trajectory_duration, ...times);
  }

  #unmeasured(): string | undefined {
    const axis = this.#axes.find((each) => !each.isKnown());
    return axis && `${axis.joint.name} has no measurement`;
  }

  #end(ending: Ending): void {
    const job = this.#job;
    this.#job = undefined;
    job?.end(ending);
  }
}

export function aborted(code: number, text: string): Ending {
  return { status: 'aborted', code, text };
}
