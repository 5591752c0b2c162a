// The two actions through which a gripper is commanded.
import { actionAt, actions, quote, Refusal, type Acceptance, type Action } from '@swervebus/messages';
import type * as z from 'zod';
import type { ControllerContext } from '../../controller.ts';
import type { Gripper, GripperState } from './gripper.ts';

/** Serves GripperCommand. `checkEffort` may refuse a goal for its `max_effort`. */
export function serveGripperCommand(
  gripper: Gripper,
  context: ControllerContext,
  checkEffort?: (maxEffort: number | undefined) => void,
): void {
  const action = actionAt(actions.gripperCommand, context.name);
  const messageOf = ({
    position,
    effort,
    stalled,
    reached_goal,
  }: GripperState): Omit<GripperState, 'velocity'> => ({
    position,
    effort,
    stalled,
    reached_goal,
  });
  serveCancel(action, gripper, context);
  context.serve(action.sendGoal, ({ goal_id, goal: { command } }) =>
    acceptUnlessRefused(() => {
      // MoveIt sends 0 unless it has been given an effort.
      const maxEffort = Math.abs(command.max_effort) || undefined;
      checkEffort?.(maxEffort);
      gripper.start(
        { position: command.position, maxEffort },
        {
          id: goal_id,
          feedback: (state) => context.publish(action.feedback, { goal_id, feedback: messageOf(state) }),
          end: (status, state) =>
            context.publish(action.result, { goal_id, status, result: messageOf(state) }),
        },
      );
    }),
  );
}

/** Serves ParallelGripperCommand. */
export function serveParallelGripperCommand(
  gripper: Gripper,
  joint: string,
  context: ControllerContext,
): void {
  const action = actionAt(actions.parallelGripperCommand, context.name);
  const jointStateOf = ({
    position,
    velocity,
    effort,
  }: GripperState): z.input<typeof action.spec.feedback>['state'] => ({
    header: { stamp: context.stamp() },
    name: [joint],
    position: [position],
    velocity: [velocity],
    effort: [effort],
  });
  serveCancel(action, gripper, context);
  context.serve(action.sendGoal, ({ goal_id, goal: { command } }) =>
    acceptUnlessRefused(() => {
      const [position, ...more] = command.position;
      if (position === undefined || more.length > 0) {
        const cause = `has ${command.position.length} values, and needs one, for ${quote(joint)}`;
        throw new Refusal(cause, 'command.position');
      }
      const [maxEffort, maxVelocity] = [command.effort, command.velocity].map(([limit]) =>
        limit === undefined ? undefined : Math.abs(limit),
      );
      gripper.start(
        { position, maxEffort, maxVelocity },
        {
          id: goal_id,
          feedback: (state) =>
            context.publish(action.feedback, { goal_id, feedback: { state: jointStateOf(state) } }),
          end(status, state) {
            const result = {
              state: jointStateOf(state),
              stalled: state.stalled,
              reached_goal: state.reached_goal,
            };
            context.publish(action.result, { goal_id, status, result });
          },
        },
      );
    }),
  );
}

function serveCancel({ cancelGoal }: Action, gripper: Gripper, context: ControllerContext): void {
  context.serve(cancelGoal, ({ goal_id }) =>
    gripper.cancel(goal_id) ? { accepted: true } : { accepted: false, reason: 'that goal is not running' },
  );
}

function acceptUnlessRefused(start: () => void): Acceptance {
  try {
    start();
    return { accepted: true };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { accepted: false, reason: error.field ? `${error.field}: ${error.message}` : error.message };
  }
}
