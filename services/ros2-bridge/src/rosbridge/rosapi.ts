import type { Context } from '@swervebus/bus';
import { fromRos } from '@swervebus/config';
import { allActions, allRequests } from '@swervebus/messages';
import type { Catalog } from '../catalog.ts';
import { fullText } from '../interfaces/msg-text.ts';
import { fullName, type Values } from '../interfaces/struct.ts';

/** The part of rosapi with which tools such as Foxglove learn what there is. Undefined for any other service. */
export function answerRosapi(
  context: Context,
  catalog: Catalog,
  service: string,
  ask: Values,
): Values | undefined {
  const call = /^\/?rosapi\/(\w+)$/.exec(service)?.[1];
  if (!call) return undefined;

  const { ros } = context.config;
  const named = fromRos(ros);
  const typed = catalog.fixed.flatMap((topic) => {
    const type = catalog.typeOf(topic);
    return type ? [{ name: catalog.rosName(topic.name), type, topic }] : [];
  });
  const isConcrete = ({ name }: { name: string }): boolean => !name.includes('{');
  const services = new Map(
    [...allRequests.filter(isConcrete), ...named.requests].map((each) => [
      catalog.rosName(each.name),
      each.rosType,
    ]),
  );
  const actions = [...allActions.filter(isConcrete), ...named.actions].map(({ name }) =>
    catalog.rosName(name),
  );
  const topics = typed.map(({ name }) => name);
  const types = typed.map(({ type }) => type.name);

  switch (call) {
    case 'get_ros_version':
      return { version: 2, distro: ros.distro === 'auto' ? catalog.registry.layout : ros.distro };
    case 'get_time':
      return { time: context.stamp() };
    case 'topics':
      return { topics, types };
    case 'topics_and_raw_types':
      return { topics, types, typedefs_full_text: typed.map(({ type }) => fullText(type)) };
    case 'topic_type':
      return { type: typed.find(({ name }) => name === ask.topic)?.type.name ?? '' };
    case 'topics_for_type':
      return {
        topics: topics.filter(
          (_, index) => typeof ask.type === 'string' && types[index] === fullName(ask.type),
        ),
      };
    case 'services':
      return { services: [...services.keys()] };
    case 'service_type':
      return { type: (typeof ask.service === 'string' && services.get(ask.service)) || '' };
    case 'action_servers':
      return { action_servers: actions };
    case 'nodes':
      return { nodes: [catalog.node] };
    case 'node_details': {
      const subscribing = typed.filter(({ topic }) => topic.kind === 'command').map(({ name }) => name);
      return { publishing: topics, subscribing, services: [...services.keys()] };
    }
    default:
      return undefined;
  }
}
