import { maxCommandAgeMs } from '@swervebus/config';
import { Refusal, topics, validate, type Topic } from '@swervebus/messages';
import { readCdr } from '../interfaces/cdr-read.ts';
import type { Struct } from '../interfaces/struct.ts';
import { throttle } from '../throttle.ts';
import { ddsName, STREAM } from './node.ts';
import type { Sample } from './participant.ts';
import type { Side } from './side.ts';
import { StaticFrames } from './static-frames.ts';

const MAX_WRITERS = 1024;

/** Puts what ROS nodes publish on one topic onto the bus. Each of their writers is a sender of its own. */
export function takeFromRos(side: Side, topic: Topic, type: Struct): void {
  const { context, catalog, node, age } = side;
  const { config } = context;
  const {
    reliable = topic.kind !== 'measurement',
    latched = topic.retain,
    max_rate_hz,
  } = catalog.settings(topic.name);
  const isDue = throttle(1000 / (max_rate_hz ?? Infinity));
  const merge = topic.name === topics.tfStatic.name ? mergeStaticFrames(side) : undefined;
  const newest = new Map<string, number>();

  const relay = (sample: Sample, live: boolean): void => {
    const { bytes, writer, sequence } = sample;
    const last = newest.get(writer) ?? 0;
    // A repair can come after its successor. Only an e-stop is worth hearing then.
    if (sequence === last || (sequence < last && !topic.latches)) return;
    if (newest.size >= MAX_WRITERS) newest.clear();
    newest.set(writer, Math.max(last, sequence));

    if (bytes.length > topic.maxBytes) {
      throw new Refusal(`${bytes.length} bytes is over this topic's limit of ${topic.maxBytes}`);
    }
    const message = validate(topic.schema, readCdr(type, bytes));
    if (topic.kind === 'command' && !topic.latches?.(message)) {
      if (sequence < last) return;
      if (topic.latches && !config.ros.release_estop) {
        throw new Refusal('ROS may set the e-stop but not release it; see ros.release_estop');
      }
      try {
        age.check(sample, live, maxCommandAgeMs(config));
      } catch (error) {
        // Its live copy may be on the way, and that can prove itself fresh.
        if (!live) newest.set(writer, last);
        throw error;
      }
    }
    if (isDue(message, context.now()))
      context.publish(topic, merge?.(message) ?? message, { onBehalfOf: writer });
  };

  const receiver =
    (live: boolean) =>
    (sample: Sample): void => {
      try {
        relay(sample, live);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        context.refuse(topic.name, error);
      }
    };

  // Only a best-effort reader matches every writer, and only a reliable one has its losses repaired.
  const name = ddsName.topic(catalog.rosName(topic.name));
  node.reader(name, type, { ...STREAM, reliable: false }, receiver(true));
  if (reliable || latched) node.reader(name, type, { ...STREAM, latched }, receiver(false));
}

/** Keeps the bus's one retained `tf_static` whole, whichever side adds to it. */
function mergeStaticFrames({ context, onLeave }: Side): (message: unknown) => unknown {
  const frames = new StaticFrames();
  let hasRosFrames = false;
  const onBehalfOf = 'static-frames';
  const cancel = context.on(topics.tfStatic, (message, { own }) => {
    if (own) return;
    frames.add(message);
    const incomplete = frames.message.transforms.length > message.transforms.length;
    if (hasRosFrames && incomplete) context.publish(topics.tfStatic, frames.message, { onBehalfOf });
  });
  onLeave(cancel);
  return (message) => {
    hasRosFrames = true;
    frames.add(message);
    return frames.message;
  };
}
