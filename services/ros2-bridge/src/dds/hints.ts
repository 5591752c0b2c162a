import type { FromRos } from '@swervebus/config';
import { allActions, allRequests, matcherOf } from '@swervebus/messages';
import type { Catalog } from '../catalog.ts';
import { ddsName } from './node.ts';

/** DDS says nothing when a writer finds no reader. This says why a ROS node's commands do not arrive. */
export function hintFor(
  catalog: Catalog,
  allowed: FromRos,
  ddsTopic: string,
  ddsType: string,
): string | undefined {
  const service = /^rq(\/.+?)(\/_action\/\w+)?Request$/.exec(ddsTopic)?.[1];
  if (service) return hintForClient(catalog, allowed, service);

  const name = ddsTopic.startsWith('rt/') ? catalog.busName(ddsTopic.slice(2)) : undefined;
  const topic = name === undefined ? undefined : catalog.topic(name);
  const type = topic && catalog.typeOf(topic);
  if (!topic || !type) return undefined;

  const start = `a ROS node publishes ${catalog.rosName(topic.name)}`;
  if (!allowed.topics.includes(topic.name)) {
    return topic.kind === 'command' ? `${start}, which ros.from_ros does not let in` : undefined;
  }
  if (ddsType === ddsName.type(type)) return undefined;
  const theirs = ddsType.replace('dds_::', '').replace(/_$/, '').replaceAll('::', '/');
  return `${start} as ${theirs}, and the bridge reads ${type.name}${name === 'cmd_vel' ? '; see ros.cmd_vel_stamped' : ''}`;
}

function hintForClient(
  catalog: Catalog,
  { requests, actions }: FromRos,
  rosName: string,
): string | undefined {
  const name = catalog.busName(rosName) ?? '';
  if ([...requests, ...actions].some((each) => each.name === name)) return undefined;
  const known = [...allRequests, ...allActions].some((each) => matcherOf(each.name)(name));
  return known ? `a ROS node is a client of ${rosName}, which ros.from_ros does not let in` : undefined;
}
