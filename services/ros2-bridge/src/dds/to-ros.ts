import { isRosName } from '@swervebus/config';
import { decode, Refusal, topics, type Topic } from '@swervebus/messages';
import { shapedAs } from '../catalog.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import type { Struct } from '../interfaces/struct.ts';
import { throttle } from '../throttle.ts';
import { ddsName, LATCHED, STREAM } from './node.ts';
import type { Side } from './side.ts';
import { StaticFrames } from './static-frames.ts';

type Send = (message: unknown) => void;

/** Names with a placeholder come from the bus, and DDS never forgets a writer. */
const MAX_TOPICS = 512;
const MAX_REMEMBERED_NAMES = 4096;

/** Publishes the bus's topics to ROS. One whose name has a placeholder appears with its first message. */
export function sendToRos(side: Side): void {
  const { context, catalog, node } = side;
  const settled = new Set<string>();
  let offered = 0;

  const offer = (topic: Topic, first?: unknown): Send | undefined => {
    const type = catalog.typeOf(topic, first);
    settled.add(topic.name);
    offered++;
    if (!type || catalog.settings(topic.name).to_ros === false) return undefined;
    if (!isRosName(catalog.rosName(topic.name))) {
      context.log.warn(`${topic.name} is not a name that ROS takes; give it one under ros.remap`);
      return undefined;
    }
    const send = sender(side, topic, type);
    let wasSet: boolean | undefined;
    const cancel = context.on(topic, (message, { own }) => {
      // Nothing from ROS goes back, except a change of the e-stop: late joiners would get the old state.
      const isSet = topic.latches?.(message);
      if (!own || isSet !== wasSet) send(message);
      wasSet = isSet;
    });
    side.onLeave(cancel);
    return send;
  };

  const discover = (name: string, payload: Uint8Array): void => {
    const topic = catalog.topic(name);
    if (!topic || !catalog.typeOf(topic, {})) {
      if (settled.size < MAX_REMEMBERED_NAMES) settled.add(name);
      return;
    }
    if (offered >= MAX_TOPICS) throw new Refusal(`ROS already gets ${MAX_TOPICS} topics`);
    const { message } = decode(topic, payload);
    const send = offer(topic, message);
    if (!send) return;
    node.announce();
    // No reader has matched yet, so only a latched message can still reach one.
    if (topic.retain) send(message);
  };

  // This comes first, so that no narrower subscription makes the broker send a message twice.
  const stopTap = context.tap((name, payload) => {
    if (settled.has(name) || payload.length === 0) return;
    try {
      discover(name, payload);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      context.refuse(name, error);
    }
  });
  side.onLeave(stopTap);
  for (const topic of catalog.fixed) if (catalog.typeOf(topic)) offer(topic);
}

function sender({ context, catalog, node }: Side, topic: Topic, type: Struct): Send {
  const settings = catalog.settings(topic.name);
  const { reliable = true, latched = topic.retain || topic.latches !== undefined } = settings;
  const qos = { ...(latched ? LATCHED : STREAM), reliable };
  const writer = node.writer(ddsName.topic(catalog.rosName(topic.name)), type, qos);
  const isDue = throttle(1000 / (settings.max_rate_hz ?? Infinity));
  const frames = topic.name === topics.tfStatic.name ? new StaticFrames() : undefined;

  return (message) => {
    if (!(latched || writer.reaches()) || !isDue(message, context.now())) return;
    frames?.add(message);
    writer.write(writeCdr(type, frames?.message ?? shapedAs(type.name, topic, message, context.stamp())));
  };
}
