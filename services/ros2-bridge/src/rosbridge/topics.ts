import { didYouMean, quote, Refusal, type Topic } from '@swervebus/messages';
import { acceptsType, type Catalog } from '../catalog.ts';

/** The topic that a client means. Throws a Refusal if there is none, or if it has another type. */
export function topicNamed(catalog: Catalog, rosName: string, type?: string | null): Topic {
  const name = catalog.busName(rosName);
  const topic = name === undefined ? undefined : catalog.topic(name);
  if (!topic || topic.kind === 'request') {
    const hint = didYouMean(
      rosName,
      catalog.fixed.map((each) => catalog.rosName(each.name)),
    );
    throw new Refusal(`there is no topic ${quote(rosName)}${hint || '; add it under ros.topics'}`);
  }
  const ownType = catalog.typeNameOf(topic);
  if (type && !acceptsType(topic, ownType, type))
    throw new Refusal(`${rosName} is ${ownType}, not ${quote(type)}`);
  return topic;
}
