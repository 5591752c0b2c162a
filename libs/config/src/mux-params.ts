import * as z from 'zod';
import { FileError, type Problem } from './problem.ts';
import { checkParams, onlyNode, type NodeParams, type RosParams } from './ros-params.ts';
import type { Config } from './schema.ts';
import { MuxSection } from './sections/mux.ts';

const USUAL_NAME = 'twist_mux';

const TwistMuxKeys = MuxSection.pick({ topics: true, locks: true }).extend({
  // Stamped and unstamped commands are both always heard.
  use_stamped: z.boolean().optional(),
  use_sim_time: z.boolean().optional(),
});

/** twist_mux's parameters, if the files have them. Launch files rename nodes, so it is also recognised by its keys. */
export function findTwistMux(files: readonly RosParams[]): NodeParams | undefined {
  const names = files
    .flatMap(({ sections }) => sections)
    .filter(({ pattern, tree }) => pattern.endsWith(`/${USUAL_NAME}`) || hasPriorities(tree))
    .map(({ pattern }) => pattern.replace(/\*+$/, USUAL_NAME));
  return onlyNode(files, names, USUAL_NAME);
}

function hasPriorities({ entries }: NodeParams['tree']): boolean {
  return ['topics', 'locks'].some((key) => {
    const group = entries.get(key);
    const members = group?.kind === 'branch' ? [...group.entries.values()] : [];
    return members.some((member) => member.kind === 'branch' && member.entries.has('priority'));
  });
}

/**
 * The config with twist_mux's inputs and locks added. Unless `keepsStickPriority` is set, the sticks get the priority
 * of twist_mux's highest input, so a lock that stops everything in ROS stops the sticks too. Throws a FileError.
 */
export function withTwistMux(
  config: Config,
  node: NodeParams,
  keepsStickPriority: boolean,
): { config: Config; warnings: readonly Problem[] } {
  const { value, errors, unknown } = checkParams(node, TwistMuxKeys);
  if (!value) throw new FileError(errors);
  const topics = { ...config.mux.topics, ...value.topics };
  const locks = { ...config.mux.locks, ...value.locks };
  const inputs = Object.values(topics);
  const listsCmdVel = inputs.some(({ topic }) => /^\/?cmd_vel$/.test(topic));
  const highest = Math.max(
    listsCmdVel ? 0 : config.mux.cmd_vel_priority,
    ...inputs.map((each) => each.priority),
  );
  const stick_priority = keepsStickPriority ? config.mux.stick_priority : highest;
  return { config: { ...config, mux: { ...config.mux, topics, locks, stick_priority } }, warnings: unknown };
}
