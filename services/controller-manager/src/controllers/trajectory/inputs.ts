import {
  actionAt,
  actions,
  at,
  Refusal,
  topics,
  TrajectoryCode,
  type FollowJointTrajectoryGoal,
} from '@swervebus/messages';
import { TrajectoryError, withOverrides, type Tolerances } from '@swervebus/trajectory';
import type { ControllerContext } from '../../controller.ts';
import type { Ending, Follower } from './follower.ts';
import { overridesOf, requestOf } from './messages.ts';
import { jointConstraints, type Parameters } from './parameters.ts';

const canceled = (text: string): Ending => ({ status: 'canceled', code: TrajectoryCode.SUCCESSFUL, text });

function defaultTolerances(parameters: Parameters): Tolerances {
  const { stopped_velocity_tolerance, goal_time } = parameters.constraints;
  const joints = jointConstraints(parameters);
  return {
    path: joints.map(({ trajectory }) => ({ position: trajectory, velocity: 0, acceleration: 0 })),
    goal: joints.map(({ goal }) => ({
      position: goal,
      velocity: stopped_velocity_tolerance,
      acceleration: 0,
    })),
    goalTime: goal_time,
  };
}

/** Follows what comes on `joint_trajectory`. Its sender gets no result, so a failure goes to `errors`. */
export function listenToTopic(follower: Follower, parameters: Parameters, context: ControllerContext): void {
  const topic = at(topics.jointTrajectory, context.name);
  const tolerances = defaultTolerances(parameters);
  const end = ({ status, text }: Ending): void => {
    if (status === 'aborted') context.refuse(topic.name, new Refusal(`trajectory aborted: ${text}`));
  };
  context.on(topic, (trajectory) => {
    try {
      if (trajectory.points.length === 0) follower.stop(canceled('stopped by an empty trajectory'));
      else follower.follow(requestOf(trajectory, context.stamp()), { tolerances, end });
    } catch (error) {
      throw error instanceof TrajectoryError ? new Refusal(error.message, error.field) : error;
    }
  });
}

/** Serves the FollowJointTrajectory action. Returns a function that gives the running goal's id. */
export function serveAction(
  follower: Follower,
  parameters: Parameters,
  context: ControllerContext,
): () => string | undefined {
  const action = actionAt(actions.followJointTrajectory, context.name);
  const defaults = defaultTolerances(parameters);
  let running: string | undefined;

  const start = (goal_id: string, goal: FollowJointTrajectoryGoal): void => {
    const refusal = context.refusal() ?? (goal_id === running ? 'a goal with this id is running' : undefined);
    if (refusal) throw new TrajectoryError('INVALID_GOAL', '', refusal);
    const overrides = overridesOf(goal);
    follower.follow(requestOf(goal.trajectory, context.stamp()), {
      tolerances: withOverrides(defaults, overrides, parameters.joints),
      end({ status, code, text }) {
        running = undefined;
        context.publish(action.result, { goal_id, status, result: { error_code: code, error_string: text } });
      },
    });
    running = goal_id;
    for (const kind of ['velocity', 'acceleration'] as const) {
      const asked = [...overrides.path, ...overrides.goal].some((tolerance) => tolerance[kind] > 0);
      if (!asked || parameters.state_interfaces.includes(kind)) continue;
      context.refuse(
        action.name,
        new Refusal(`${kind} tolerances go unchecked: state_interfaces has no ${kind}`),
      );
    }
  };

  context.serve(action.sendGoal, ({ goal_id, goal }) => {
    try {
      start(goal_id, goal);
      return { accepted: true };
    } catch (error) {
      if (!(error instanceof TrajectoryError)) throw error;
      return {
        accepted: false,
        reason: [error.fault, error.field, error.message].filter(Boolean).join(': '),
      };
    }
  });
  context.serve(action.cancelGoal, ({ goal_id }) => {
    if (goal_id !== undefined && goal_id !== running)
      return { accepted: false, reason: 'that goal is not running' };
    return follower.stop(canceled('canceled on request'))
      ? { accepted: true }
      : { accepted: false, reason: 'nothing is running' };
  });
  return () => running;
}
