import { isRosName } from '@swervebus/config';
import { decode, Refusal, topics, type Topic } from '@swervebus/messages';
import { isLarge } from '../bulk/pacer.ts';
import { fitsType, shapedAs, typeChoices } from '../catalog.ts';
import { EstopReport } from '../estop.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import { rateFilter } from '../throttle.ts';
import { ddsName } from './names.ts';
import { LATCHED, STREAM, type Outlet } from './node.ts';
import { laneOf, type Side } from './side.ts';
import { StaticFrames } from './static-frames.ts';

/** Caps the topics created from names with placeholders. The names come from the bus, and each keeps a writer open. */
const MAX_TOPICS = 512;
const MAX_REMEMBERED_NAMES = 4096;
/** How many samples DDS keeps for repairs, of a topic whose samples may be large. */
const BULK_DEPTH = 16;

/** Publishes the bus's topics to ROS. One whose name has a placeholder appears with its first message. */
export function sendToRos(side: Side): void {
  const { context, catalog } = side;
  const settled = new Set<string>();
  let offered = 0;

  const offer = (topic: Topic, first?: unknown): ((message: unknown) => void) | undefined => {
    const type = catalog.typeOf(topic, first);
    settled.add(topic.name);
    offered++;
    if (!type || catalog.settings(topic.name).to_ros === false) return undefined;
    if (isRosName(catalog.rosName(topic.name))) return publishInRos(side, topic, type.name);
    context.log.warn(`${topic.name} is not a name that ROS takes; give it one under ros.remap`);
    return undefined;
  };

  const discover = (name: string, payload: Uint8Array): void => {
    const topic = catalog.topic(name);
    if (!topic || !catalog.typeOf(topic, {})) {
      if (settled.size < MAX_REMEMBERED_NAMES) settled.add(name);
      return;
    }
    if (offered >= MAX_TOPICS) throw new Refusal(`ROS already gets ${MAX_TOPICS} topics`);
    // No reader has matched yet, so only a latched message can still reach one.
    if (topic.rosType && !topic.retain && isLarge(topic.kind, payload.length)) return void offer(topic);
    const { message } = decode(topic, payload);
    const send = offer(topic, message);
    if (topic.retain) send?.(message);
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

/** Whether a late ROS reader gets the topic's last message. */
export function isLatchedInRos({ catalog }: Pick<Side, 'catalog'>, topic: Topic): boolean {
  return catalog.settings(topic.name).latched ?? (topic.retain || topic.latches !== undefined);
}

/** Keeps one topic flowing to ROS. Returns the function that sends a message which has been read already. */
function publishInRos(side: Side, topic: Topic, typeName: string): (message: unknown) => void {
  const { context, catalog, node, converter } = side;
  const { reliable = true, max_rate_hz = Infinity } = catalog.settings(topic.name);
  const latched = isLatchedInRos(side, topic);
  const qos = {
    ...STREAM,
    ...(catalog.isAdded(topic) && { depth: BULK_DEPTH }),
    ...(latched && LATCHED),
    reliable,
  };
  const name = ddsName.topic(catalog.rosName(topic.name));
  const lane = laneOf(side, topic.name, topic.kind);
  const rate = rateFilter(1000 / max_rate_hz, typeName);
  const frames = topic.name === topics.tfStatic.name ? new StaticFrames() : undefined;
  /** Each writer, with the sample that it has latched. */
  const outlets = new Map<Outlet, Buffer | undefined>();

  side.types.follow(name, typeChoices(topic, typeName), (type) => {
    const outlet = node.writer(name, type, qos);
    outlets.set(outlet, undefined);
    return () => {
      outlets.delete(outlet);
      outlet.close();
    };
  });
  const heard = (): Outlet[] => [...outlets.keys()].filter((outlet) => latched || outlet.reaches());

  // Do not echo a ROS message back to ROS, unless it changes a latched value: late joiners would get the old value.
  const write = (outlet: Outlet, bytes: Buffer, isFromRos: boolean): void => {
    if (isFromRos && outlets.get(outlet)?.equals(bytes)) return;
    if (latched && outlets.has(outlet)) outlets.set(outlet, bytes);
    outlet.write(bytes);
  };

  const send = (message: unknown, isFromRos = false): void => {
    const targets = heard();
    if (targets.length === 0 || !rate.afterReading(message, context.now())) return;
    frames?.add(message);
    for (const outlet of targets) {
      const type = outlet.type();
      if (!fitsType(topic, message, type.name)) continue;
      const shaped = frames?.message ?? shapedAs(type.name, topic, message, context.stamp());
      write(outlet, writeCdr(type, shaped), isFromRos);
    }
  };

  const sendLarge = async (bytes: Uint8Array, isFromRos: boolean): Promise<void> => {
    for (const outlet of heard()) {
      const job = { topic: topic.name, bytes, type: outlet.type(), stamp: context.stamp() };
      write(outlet, await converter.run({ op: 'payload-to-cdr', ...job }), isFromRos);
    }
  };

  const estop = topic.name === topics.estop.name ? new EstopReport(context, send) : undefined;
  if (estop) side.onLeave(estop.cancel);
  const cancel = context.onGated(
    topic,
    (payload, read) => {
      const large = isLarge(topic.kind, payload.length);
      if (topic.latches && !large) return read(payload);
      const isFromRos = context.isOwn(payload);
      if ((isFromRos && !latched) || (large && heard().length === 0)) return;
      if (!rate.beforeReading(large, context.now())) return;
      const kept = Buffer.from(payload);
      // Commands stay on this thread, where the bus checks their age. So do static frames, which must be merged.
      const isApart = large && topic.kind !== 'command' && !frames;
      lane.push({ large, handle: () => (isApart ? sendLarge(kept, isFromRos) : read(kept)) });
    },
    (message, { own }) => {
      if (estop?.admits(message) === false) return;
      if (latched || !own) send(message, own);
    },
  );
  side.onLeave(cancel);
  return send;
}
