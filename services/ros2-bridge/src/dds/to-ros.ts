import { isRosName } from '@swervebus/config';
import { Refusal, topics, type Topic } from '@swervebus/messages';
import { shapedAs } from '../catalog.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import type { Struct } from '../interfaces/struct.ts';
import { throttle } from '../throttle.ts';
import { ddsName, LATCHED, STREAM } from './node.ts';
import type { Side } from './side.ts';
import { StaticFrames } from './static-frames.ts';

type Send = (message: unknown) => void;

/** Names with a placeholder come from the bus, and DDS never forgets a writer. */
const MAX_NAMES = 512;

/** Publishes the bus's topics to ROS. One whose name has a placeholder appears with its first message. */
export function sendToRos(side: Side): void {
  const { context, catalog, node } = side;
  const senders = new Map<string, Send | undefined>();

  const open = (topic: Topic, message?: unknown): void => {
    const type = catalog.typeOf(topic, message);
    senders.set(topic.name, undefined);
    if (!type || catalog.settings(topic.name).to_ros === false) return;
    if (isRosName(catalog.rosName(topic.name))) senders.set(topic.name, sender(side, topic, type));
    else context.log.warn(`${topic.name} is not a name that ROS takes; give it one under ros.remap`);
  };

  const forward = (entry: Topic, wanted: (name: string) => boolean): void => {
    const cancel = context.on(entry, (message, { name, own }) => {
      if (own || !wanted(name)) return;
      if (!senders.has(name)) {
        if (senders.size >= MAX_NAMES) throw new Refusal(`the bridge already carries ${MAX_NAMES} topics`);
        open({ ...entry, name }, message);
        node.announce();
      }
      senders.get(name)?.(message);
    });
    side.onLeave(cancel);
  };

  // These come first. They subscribe to the whole namespace, and no second filter then doubles a message.
  const fixedNames = new Set(catalog.fixed.map(({ name }) => name));
  for (const entry of Object.values<Topic>(topics)) {
    if (!entry.name.includes('{') || !catalog.typeOf(entry, {})) continue;
    forward(entry, (name) => !fixedNames.has(name) && catalog.topic(name)?.pattern === entry.pattern);
  }
  for (const topic of catalog.fixed) {
    if (catalog.typeOf(topic)) open(topic);
    if (catalog.typeOf(topic, {})) forward(topic, () => true);
  }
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
