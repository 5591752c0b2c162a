import { actionsNamed, Refusal, ros, validate, type Action } from '@swervebus/messages';
import * as z from 'zod';
import { Goal, GoalStatus } from '../goals.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import type { Values } from '../interfaces/struct.ts';
import { ddsName } from './names.ts';
import { LATCHED, STREAM, type Port, type RosNode } from './node.ts';
import { offerService, sendable } from './services.ts';
import type { Side } from './side.ts';

/** The return codes of action_msgs/CancelGoal. */
const Cancel = { none: 0, rejected: 1, unknownGoal: 2, terminated: 3 } as const;
const MAX_ENDED_GOALS = 32;
const SMALL_REQUEST_BYTES = 1024;
const NO_ID = '0'.repeat(32);

const Uuid = z.object({ uuid: z.array(z.int()) });
const GoalInfo = z.object({ goal_id: Uuid, stamp: ros.Time });
type GoalInfo = z.output<typeof GoalInfo>;

interface Tracked {
  readonly info: GoalInfo;
  readonly goal: Goal;
  readonly result: Promise<unknown>;
  status: number;
}

/** Serves a bus action in ROS. An action with two possible types, such as a gripper's, uses its clients' type. */
export function offerAction(side: Side, name: string): void {
  const byGoalType = new Map(
    actionsNamed(name).map((action) => [`${action.spec.rosType}_SendGoal_Request`, action]),
  );
  const [first, ...others] = byGoalType.keys();
  if (first === undefined) return;
  const goalTopic = ddsName.request(`${side.catalog.rosName(name)}/_action/send_goal`);
  side.types.follow(goalTopic, [first, ...others], (goalType) => {
    const ports: Port[] = [];
    const kept = <Kept extends Port>(port: Kept): Kept => (ports.push(port), port);
    const node: RosNode = {
      writer: (...args) => kept(side.node.writer(...args)),
      reader: (...args) => kept(side.node.reader(...args)),
      close: () => ports.forEach((port) => port.close()),
    };
    const action = byGoalType.get(goalType);
    const abandonGoals = action && serveAction({ ...side, node }, action);
    return () => {
      abandonGoals?.();
      node.close();
    };
  });
}

/** Makes an action's three services and two topics. Returns the function that cancels its goals. */
function serveAction(side: Side, action: Action): () => void {
  const { context, catalog, node } = side;
  const type = action.spec.rosType;
  const base = `${catalog.rosName(action.name)}/_action`;
  const feedbackType = `${type}_FeedbackMessage`;
  const statusType = 'action_msgs/msg/GoalStatusArray';
  const feedbackWriter = node.writer(ddsName.topic(`${base}/feedback`), feedbackType, STREAM);
  const statusWriter = node.writer(ddsName.topic(`${base}/status`), statusType, LATCHED);
  const goals = new Map<string, Tracked>();

  const publishStatus = (): void => {
    const ended = [...goals].filter(([, tracked]) => !isRunning(tracked));
    for (const [id] of ended.slice(0, -MAX_ENDED_GOALS)) goals.delete(id);
    const status_list = [...goals.values()]
      .filter(({ status }) => status !== GoalStatus.unknown)
      .map(({ info, status }) => ({ goal_info: info, status }));
    statusWriter.write(writeCdr(statusWriter.type(), { status_list }));
  };

  const sendGoal = async (ask: Values): Promise<unknown> => {
    const info = { goal_id: validate(Uuid, ask.goal_id), stamp: context.stamp() };
    const id = idOf(info.goal_id);
    if (goals.has(id)) throw new Refusal('another goal has this id', 'goal_id');
    let finish: (result: unknown) => void = () => {};
    const goal = new Goal(context, action, id, sendable(side, ask).goal, {
      feedback: (feedback) =>
        feedbackWriter.write(writeCdr(feedbackWriter.type(), { goal_id: info.goal_id, feedback })),
      ended(outcome, result) {
        tracked.status = GoalStatus[outcome];
        publishStatus();
        finish(result);
      },
    });
    const result = new Promise((resolve) => (finish = resolve));
    const tracked: Tracked = { info, goal, result, status: GoalStatus.unknown };
    goals.set(id, tracked);
    try {
      await goal.accepted;
    } catch (error) {
      goals.delete(id);
      finish({});
      throw error;
    }
    if (tracked.status === GoalStatus.unknown) tracked.status = GoalStatus.executing;
    publishStatus();
    return { accepted: true, stamp: info.stamp };
  };

  const getResult = async (ask: Values): Promise<unknown> => {
    const tracked = goals.get(idOf(validate(Uuid, ask.goal_id)));
    const result = await tracked?.result;
    return { status: tracked?.status ?? GoalStatus.unknown, result };
  };

  // An id picks that goal, a stamp picks every goal accepted until then, and neither picks all.
  const cancelGoal = async (ask: Values): Promise<unknown> => {
    const { goal_id, stamp } = validate(GoalInfo, ask.goal_info);
    const [id, until] = [idOf(goal_id), ros.timeToMs(stamp)];
    const all = id === NO_ID && until === 0;
    const picked = [...goals]
      .filter(([key, { info }]) => all || key === id || ros.timeToMs(info.stamp) <= until)
      .map(([, tracked]) => tracked)
      .filter(isRunning);
    if (picked.length === 0) {
      if (id === NO_ID || until > 0) return { return_code: Cancel.none };
      return { return_code: goals.has(id) ? Cancel.terminated : Cancel.unknownGoal };
    }
    const agreed = await Promise.all(picked.map(({ goal }) => goal.cancel()));
    const canceling = picked.filter((_, index) => agreed[index]);
    for (const tracked of canceling.filter(isRunning)) tracked.status = GoalStatus.canceling;
    publishStatus();
    return {
      return_code: canceling.length > 0 ? Cancel.none : Cancel.rejected,
      goals_canceling: canceling.map(({ info }) => info),
    };
  };

  const busName = action.name;
  const small = { busName, maxBytes: SMALL_REQUEST_BYTES, harmless: true };
  const { maxBytes } = action.sendGoal.request;
  offerService(side, {
    busName,
    maxBytes,
    rosName: `${base}/send_goal`,
    type: `${type}_SendGoal`,
    answer: sendGoal,
  });
  offerService(side, {
    ...small,
    rosName: `${base}/get_result`,
    type: `${type}_GetResult`,
    answer: getResult,
  });
  offerService(side, {
    ...small,
    rosName: `${base}/cancel_goal`,
    type: 'action_msgs/srv/CancelGoal',
    answer: cancelGoal,
  });
  publishStatus();

  // Without the bridge, the client could no longer cancel its goal.
  const abandonGoals = (): void =>
    [...goals.values()].filter(isRunning).forEach(({ goal }) => goal.abandon());
  side.onLeave(abandonGoals);
  return abandonGoals;
}

function isRunning({ status }: Tracked): boolean {
  return status < GoalStatus.succeeded;
}

function idOf({ uuid }: z.output<typeof Uuid>): string {
  return Buffer.from(uuid).toString('hex');
}
