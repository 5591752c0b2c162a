import { messageOf, type Delivery, type Steps } from '@swervebus/bus';
import {
  actionAt,
  actions,
  at,
  gradually,
  Refusal,
  topics,
  TrajectoryCode,
  type Acceptance,
  type FollowJointTrajectoryGoal,
  type JointTrajectory,
} from '@swervebus/messages';
import { TrajectoryError, withOverrides, type Tolerances } from '@swervebus/trajectory';
import type { ControllerContext } from '../../controller.ts';
import type { Ending, Follower, Order } from './follower.ts';
import type { Intake } from './intake.ts';
import { overridesOf, startOf, waypointsOf } from './messages.ts';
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

/** What a trajectory controller's inputs work with. */
export interface Inputs {
  readonly follower: Follower;
  readonly intake: Intake;
  readonly parameters: Parameters;
  readonly context: ControllerContext;
}

function orderOf(
  trajectory: JointTrajectory,
  { longList }: Delivery,
  context: ControllerContext,
): Omit<Order, 'streamed'> {
  return {
    jointNames: trajectory.joint_names,
    points: waypointsOf(trajectory, longList),
    startsIn: () => startOf(trajectory, context.stamp()),
  };
}

/** Follows what comes on `joint_trajectory`. Its sender gets no result, so a failure goes to `errors`. */
export function listenToTopic({ follower, intake, parameters, context }: Inputs): void {
  const topic = gradually(at(topics.jointTrajectory, context.name), ['points']);
  const tolerances = defaultTolerances(parameters);
  const end = ({ status, text }: Ending): void => {
    if (status === 'aborted') context.refuse(topic.name, new Refusal(`trajectory aborted: ${text}`));
  };
  context.on(topic, (trajectory, delivery) => {
    if (trajectory.points.length === 0) {
      intake.interrupt('stopped by an empty trajectory');
      follower.stop(canceled('stopped by an empty trajectory'));
      return;
    }
    const order = { ...orderOf(trajectory, delivery, context), streamed: true };
    intake.take({
      steps: follower.follow(order, { tolerances, end }),
      arrivedAt: delivery.arrivedAt,
      done() {},
      failed(error) {
        if (!(error instanceof TrajectoryError || error instanceof Refusal)) throw error;
        context.refuse(topic.name, new Refusal(error.message, error.field));
      },
    });
  });
}

/** Serves the FollowJointTrajectory action. Returns a function that gives the running goal's id. */
export function serveAction({ follower, intake, parameters, context }: Inputs): () => string | undefined {
  const action = actionAt(actions.followJointTrajectory, context.name);
  const defaults = defaultTolerances(parameters);
  let running: string | undefined;

  function* start(goal_id: string, goal: FollowJointTrajectoryGoal, delivery: Delivery): Steps<void> {
    const refusal = context.refusal() ?? (goal_id === running ? 'a goal with this id is running' : undefined);
    if (refusal) throw new TrajectoryError('INVALID_GOAL', '', refusal);
    const overrides = overridesOf(goal);
    const order = { ...orderOf(goal.trajectory, delivery, context), streamed: false };
    yield* follower.follow(order, {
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
  }

  const request = gradually(action.sendGoal.request, ['goal', 'trajectory', 'points']);
  context.serve({ ...action.sendGoal, request }, ({ goal_id, goal }, delivery) => {
    // A short goal is answered at once, so that the answer precedes the result even on a virtual clock.
    let answer: Acceptance | undefined;
    const later = new Promise<Acceptance>((resolve) => {
      intake.take({
        steps: start(goal_id, goal, delivery),
        arrivedAt: delivery.arrivedAt,
        goalId: goal_id,
        done: () => resolve((answer = { accepted: true })),
        failed: (error) => resolve((answer = { accepted: false, reason: reasonOf(error) })),
      });
    });
    return answer ?? later;
  });
  context.serve(action.cancelGoal, ({ goal_id }) => {
    const dropped = goal_id === undefined ? intake.interrupt('canceled on request') : intake.cancel(goal_id);
    if (goal_id !== undefined && goal_id !== running)
      return dropped ? { accepted: true } : { accepted: false, reason: 'that goal is not running' };
    return follower.stop(canceled('canceled on request')) || dropped
      ? { accepted: true }
      : { accepted: false, reason: 'nothing is running' };
  });
  return () => running;
}

function reasonOf(error: unknown): string {
  const fault = error instanceof TrajectoryError ? error.fault : 'INVALID_GOAL';
  const field = error instanceof TrajectoryError || error instanceof Refusal ? error.field : '';
  return [fault, field, messageOf(error)].filter(Boolean).join(': ');
}
