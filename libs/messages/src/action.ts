import * as z from 'zod';
import { at } from './names.ts';
import { defineRequest, requestAt, type Request } from './request.ts';
import { defineTopic, type Topic, type Writer } from './topic.ts';

export interface ActionSpec<Goal extends z.ZodType, Feedback extends z.ZodType, Result extends z.ZodType> {
  readonly pattern: string;
  readonly goal: Goal;
  readonly feedback: Feedback;
  readonly result: Result;
  readonly description: string;
  readonly server: Writer;
  readonly callers: readonly Writer[];
  /** As ROS 2 writes it: `control_msgs/action/FollowJointTrajectory`. */
  readonly rosType?: string;
  /** A longer goal is refused unread. */
  readonly maxBytes?: number;
}

type GoalId = z.ZodString;
type Fields<Shape extends z.ZodRawShape> = z.ZodObject<Shape, z.core.$strict>;

const goal_id: GoalId = z.string().min(1).max(128);
const status = z.enum(['succeeded', 'canceled', 'aborted']);
const Accepted = z.strictObject({ accepted: z.boolean(), reason: z.string().default('') });

/** A server's answer to a goal, or to a request to cancel one. */
export type Acceptance = z.input<typeof Accepted>;
export type GoalOutcome = z.output<typeof status>;

/** A goal that takes time, as a ROS action is. The caller chooses the `goal_id`. */
export interface Action<
  Goal extends z.ZodType = z.ZodType,
  Feedback extends z.ZodType = z.ZodType,
  Result extends z.ZodType = z.ZodType,
> {
  readonly name: string;
  readonly spec: ActionSpec<Goal, Feedback, Result>;
  readonly sendGoal: Request<Fields<{ goal_id: GoalId; goal: Goal }>, typeof Accepted>;
  /** Without a `goal_id` it cancels whatever runs. */
  readonly cancelGoal: Request<Fields<{ goal_id: z.ZodOptional<GoalId> }>, typeof Accepted>;
  readonly feedback: Topic<Fields<{ goal_id: GoalId; feedback: Feedback }>>;
  /** Sent once for each accepted goal. */
  readonly result: Topic<Fields<{ goal_id: GoalId; status: typeof status; result: Result }>>;
}

export function defineAction<Goal extends z.ZodType, Feedback extends z.ZodType, Result extends z.ZodType>(
  spec: ActionSpec<Goal, Feedback, Result>,
): Action<Goal, Feedback, Result> {
  const { pattern, server, callers } = spec;
  return {
    name: pattern,
    spec,
    sendGoal: defineRequest({
      pattern: `${pattern}/send_goal`,
      ask: z.strictObject({ goal_id, goal: spec.goal }),
      answer: Accepted,
      description: spec.description,
      maxBytes: spec.maxBytes,
      server,
      callers,
    }),
    cancelGoal: defineRequest({
      pattern: `${pattern}/cancel_goal`,
      ask: z.strictObject({ goal_id: goal_id.optional() }),
      answer: Accepted,
      description: 'Cancels the goal with this id, or without an id whatever runs.',
      maxBytes: 4096,
      server,
      callers,
    }),
    feedback: defineTopic({
      pattern: `${pattern}/feedback`,
      kind: 'measurement',
      schema: z.strictObject({ goal_id, feedback: spec.feedback }),
      description: 'Progress of the running goal.',
      writers: [server],
    }),
    result: defineTopic({
      pattern: `${pattern}/result`,
      kind: 'event',
      schema: z.strictObject({ goal_id, status, result: spec.result }),
      description: 'How a goal ended.',
      writers: [server],
    }),
  };
}

/** Fills an action's placeholders, as `at` does a topic's. */
export function actionAt<A extends Action>(action: A, ...values: readonly string[]): A {
  return {
    ...action,
    name: at({ ...action.result, name: action.name }, ...values).name,
    sendGoal: requestAt(action.sendGoal, ...values),
    cancelGoal: requestAt(action.cancelGoal, ...values),
    feedback: at(action.feedback, ...values),
    result: at(action.result, ...values),
  };
}
