import * as z from 'zod';
import { actionAt, type Action } from './action.ts';
import { matcherOf } from './names.ts';
import type { Request } from './request.ts';
import type { Topic } from './topic.ts';
import { controllerActions, controllerRequests, controllerTopics } from './topics/controllers.ts';
import { driveTopics } from './topics/drive.ts';
import { gripperActions } from './topics/grippers.ts';
import { holdRequests } from './topics/hold.ts';
import { managerRequests, managerTopics } from './topics/manager.ts';
import { monitorRequests, monitorTopics } from './topics/monitor.ts';
import { motionRequests, motionTopics } from './topics/motion.ts';
import { padTopics } from './topics/pad.ts';
import { safetyRequests, safetyTopics } from './topics/safety.ts';
import { setupRequests, setupTopics } from './topics/setup.ts';
import { simulatorTopics } from './topics/simulator.ts';
import { systemTopics } from './topics/system.ts';
import { vescSettingsRequests } from './topics/vesc-settings.ts';

/** The topic table. Types, validation, permissions, the bridge's defaults and the reference come from it. */
export const topics = {
  ...driveTopics,
  ...padTopics,
  ...motionTopics,
  ...safetyTopics,
  ...systemTopics,
  ...monitorTopics,
  ...simulatorTopics,
  ...setupTopics,
  ...managerTopics,
  ...controllerTopics,
};
export const requests = {
  ...motionRequests,
  ...safetyRequests,
  ...holdRequests,
  ...monitorRequests,
  ...setupRequests,
  ...vescSettingsRequests,
  ...managerRequests,
  ...controllerRequests,
};
export const actions = { ...controllerActions, ...gripperActions };

export const allActions: readonly Action[] = Object.values<Action>(actions);
export const allRequests: readonly Request[] = Object.values<Request>(requests);

/** Every topic, with those that carry requests and goals. */
export const allTopics: readonly Topic[] = onePerName([
  ...Object.values<Topic>(topics),
  ...[...allRequests, ...allActions.flatMap((action) => [action.sendGoal, action.cancelGoal])].flatMap(
    ({ request, response }) => [request, response],
  ),
  ...allActions.flatMap((action) => [action.feedback, action.result]),
]);

/** What some names carry depends on the controller that has them. Such entries become one, which takes each shape. */
function onePerName(entries: readonly Topic[]): Topic[] {
  return entries.flatMap((topic) => {
    const variants = entries.filter(({ pattern }) => pattern === topic.pattern);
    if (variants.length === 1) return topic;
    if (variants[0] !== topic) return [];
    const shapes = variants.flatMap(({ schema }) => (schema instanceof z.ZodUnion ? schema.options : schema));
    const descriptions = new Set(variants.map(({ description }) => description));
    return { ...topic, schema: z.union(shapes), description: [...descriptions].join(' '), variants };
  });
}

const isOpenEnded = (topic: Topic): number => Number(topic.pattern.includes('...}'));
const matchers = allTopics
  .toSorted((a, b) => isOpenEnded(a) - isOpenEnded(b))
  .map((topic) => ({ topic, match: matcherOf(topic.pattern) }));

/** Of the entries that share a topic's name, the one that a message is for. */
export function variantOf(topic: Topic, message: unknown): Topic | undefined {
  return topic.variants?.find(({ schema }) => schema.safeParse(message).success);
}

/** The actions of this name: one, or one for each ROS type that it can have. */
export function actionsNamed(name: string): Action[] {
  return allActions.flatMap((action) => {
    const values = matcherOf(action.name)(name);
    return values ? actionAt(action, ...values) : [];
  });
}

/** The table's entry for a name below the namespace, such as `vesc/70/status`, under that name. */
export function findTopic(name: string): Topic | undefined {
  const entry = matchers.find(({ match }) => match(name));
  return entry && { ...entry.topic, name };
}
