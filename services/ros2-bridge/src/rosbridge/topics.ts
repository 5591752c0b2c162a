import type { Cancel } from '@swervebus/bus';
import { maxCommandAgeMs } from '@swervebus/config';
import { decode, didYouMean, quote, Refusal, validate, type Topic } from '@swervebus/messages';
import { acceptsType, shapedAs } from '../catalog.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import { fullName } from '../interfaces/struct.ts';
import { throttle } from '../throttle.ts';
import { jsonEncoder, rawFrame } from './encoding.ts';
import type { Peer } from './peer.ts';
import type { Fields, Handlers, Id } from './protocol.ts';

const MAX_SUBSCRIPTIONS = 128;

type TopicOps = 'advertise' | 'unadvertise' | 'publish' | 'subscribe' | 'unsubscribe';

/** A client gets a topic once, however often it has subscribed, at the fastest rate that it asked for. */
interface Feed {
  readonly wishes: Map<Id, Fields<'subscribe'>>;
  readonly stop: Cancel;
  send: (message: unknown) => void;
  latched?: unknown;
}

export function topicHandlers(peer: Peer): Pick<Handlers, TopicOps> {
  const { bus } = peer;
  const feeds = new Map<string, Feed>();
  const confirmed = new Set<string>();

  return {
    advertise({ topic: name, type }) {
      if (find(peer, name, type).kind === 'command') peer.lag.watch();
    },
    // A topic belongs to the bus, and so there is nothing to take down.
    unadvertise() {},

    publish({ id, topic: name, msg }) {
      const topic = find(peer, name);
      const { message, refusal } = topic.failSafe
        ? decode(topic, JSON.stringify(msg ?? {}))
        : { message: validate(topic.schema, msg), refusal: undefined };
      if (refusal) peer.fail(refusal, id);
      if (topic.kind === 'command' && !topic.latches?.(message)) {
        peer.lag.watch();
        peer.checkFresh(maxCommandAgeMs(bus.config));
      }
      bus.publish(topic, message);
      // MQTT does not answer a write. Asking once shows whether this login may make it.
      if (confirmed.has(topic.name) && !topic.latches && bus.role() === 'active') return;
      confirmed.add(topic.name);
      bus.flush().catch((error: unknown) => {
        confirmed.delete(topic.name);
        peer.fail(error, id);
      });
    },

    subscribe(wish) {
      const topic = find(peer, wish.topic, wish.type);
      const count = [...feeds.values()].reduce((sum, { wishes }) => sum + wishes.size, 0);
      if (count >= MAX_SUBSCRIPTIONS)
        throw new Refusal(`a client may have ${MAX_SUBSCRIPTIONS} subscriptions`);
      const feed: Feed = feeds.get(wish.topic) ?? {
        wishes: new Map(),
        send: () => {},
        stop: bus.on(topic, (message) => {
          if (topic.retain || topic.latches) feed.latched = message;
          feed.send(message);
        }),
      };
      feeds.set(wish.topic, feed);
      feed.wishes.set(wish.id, wish);
      feed.send = sender(peer, topic, [...feed.wishes.values()]);
      if (feed.latched !== undefined) feed.send(feed.latched);
    },

    unsubscribe({ id, topic: name }) {
      const feed = feeds.get(name);
      if (!feed) return;
      if (id === undefined || id === null) feed.wishes.clear();
      feed.wishes.delete(id);
      if (feed.wishes.size > 0)
        return void (feed.send = sender(peer, find(peer, name), [...feed.wishes.values()]));
      feed.stop();
      feeds.delete(name);
    },
  };
}

function find({ catalog }: Peer, rosName: string, type?: string | null): Topic {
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

function sender(peer: Peer, topic: Topic, wishes: readonly Fields<'subscribe'>[]): Feed['send'] {
  const { bus, catalog } = peer;
  const { topic: rosName = '', type: wanted, compression } = wishes.at(-1) ?? {};
  const typeName = wanted ? fullName(wanted) : catalog.typeNameOf(topic);
  const toJson = jsonEncoder(catalog.typeOf(topic));
  const skippable = !topic.retain && !topic.latches;
  const isDue = throttle(skippable ? Math.min(...wishes.map((wish) => wish.throttle_rate ?? 0)) : 0);

  return (message) => {
    if ((skippable && peer.isBehind) || !isDue(message, bus.now())) return;
    const stamp = bus.stamp();
    const type = compression === 'cbor-raw' ? catalog.typeOf(topic, message) : undefined;
    if (type) peer.send(rawFrame(rosName, writeCdr(type, shapedAs(type.name, topic, message, stamp)), stamp));
    else peer.send({ op: 'publish', topic: rosName, msg: toJson(shapedAs(typeName, topic, message, stamp)) });
  };
}
