import { maxCommandAgeMs } from '@swervebus/config';
import { Refusal, topics, type Topic } from '@swervebus/messages';
import { maxBytesOf, messageFromCdr, payloadOf, tooLong } from '../bulk/convert.ts';
import { isLarge, type Lane, type Sent } from '../bulk/pacer.ts';
import { typeChoices } from '../catalog.ts';
import { RepeatedReleases } from '../estop.ts';
import type { Struct } from '../interfaces/struct.ts';
import { rateFilter, type RateFilter } from '../throttle.ts';
import { ddsName } from './names.ts';
import { STREAM, type Port } from './node.ts';
import type { Intake, Qos, Sample } from './participant.ts';
import { laneOf, type Side } from './side.ts';
import { mergeStaticFrames } from './static-frames.ts';

const MAX_WRITERS = 1024;
/** How many unread samples DDS keeps of a topic whose samples may be large. */
const BULK_DEPTH = 16;

/**
 * Which of a topic's readers a sample came through.
 * - live: best effort. It matches every writer, and gets only what is written now.
 * - repaired: reliable, so what was lost comes later.
 * - history: transient local, so it gets what was written before the two met.
 */
type Route = 'live' | 'repaired' | 'history';

/** Puts what ROS nodes publish on one topic onto the bus. Each of their writers is a sender of its own. */
export function takeFromRos(side: Side, topic: Topic, typeName: string): void {
  const { catalog, node, peers, types } = side;
  const name = ddsName.topic(catalog.rosName(topic.name));
  const isCommand = topic.kind === 'command';
  const { reliable = topic.kind !== 'measurement', latched } = catalog.settings(topic.name);
  const choices = typeChoices(topic, typeName);
  const inlet = new Inlet(side, topic);
  const maxBytes = maxBytesOf(catalog, topic);
  const mayBeBulk = !topic.latches && isLarge(topic.kind, maxBytes);
  if (isCommand && mayBeBulk) side.converter.stayReady();

  const qos: Qos & Intake = {
    ...STREAM,
    maxBytes,
    urgent: isCommand,
    ...(catalog.isAdded(topic) && !isCommand && { depth: BULK_DEPTH }),
  };
  // A socket drops what does not fit, and a ROS writer can take seconds to repair a loss.
  const ownSocket = choices.length === 1 && (mayBeBulk || topic.latches !== undefined);

  types.follow(name, choices, (type) => {
    const read = (route: Route, more: Partial<Qos & Intake>): Port => {
      const port = node.reader(name, type, { ...qos, ...more }, (sample) =>
        inlet.receive(sample, route, port.type(sample.writer)),
      );
      return port;
    };
    const ports = [
      read('live', { reliable: false, ownSocket }),
      ...(reliable ? [read('repaired', { ownSocket })] : []),
    ];

    // A command is never replayed, unless it latches. The history reader exists only while some publisher is transient
    // local, because a permanent history reader would make every volatile publisher warn.
    let history: Port | undefined;
    const followDurability = (): void => {
      if (latched === false || (isCommand && !topic.latches)) return;
      if (peers.on(name, 'writer').some((writer) => writer.latched && writer.reliable)) {
        history ??= read('history', { latched: true });
      } else {
        history?.close();
        history = undefined;
      }
    };
    followDurability();
    const unwatch = peers.watch((changed) => changed.topic === name && followDurability());
    return () => {
      unwatch();
      for (const port of [...ports, history]) port?.close();
    };
  });
}

/** Carries one topic's samples onto the bus. Does as little as possible with a sample until the pacer schedules it. */
class Inlet {
  readonly #side: Side;
  readonly #topic: Topic;
  readonly #lane: Lane;
  readonly #rate: RateFilter;
  readonly #merge?: (message: unknown) => unknown;
  /** The sequence number of each writer's newest sample, as every reader gets a copy of it. */
  readonly #newest = new Map<string, number>();

  /** Recently relayed e-stop samples, so that a late copy from a slower reader cannot latch again after a release. */
  #relayed: string[] = [];
  readonly #releases = new RepeatedReleases();

  constructor(side: Side, topic: Topic) {
    const { max_rate_hz = Infinity } = side.catalog.settings(topic.name);
    this.#side = side;
    this.#topic = topic;
    this.#lane = laneOf(side, topic.name, topic.kind, side.budget);
    this.#rate = rateFilter(1000 / max_rate_hz, topic.rosType);
    this.#merge = topic.name === topics.tfStatic.name ? mergeStaticFrames(side) : undefined;
  }

  receive(sample: Sample, route: Route, type: Struct): void {
    const { context, catalog } = this.#side;
    const topic = this.#topic;
    const { writer, sequence, size } = sample;
    const last = this.#newest.get(writer) ?? 0;
    // A retransmitted sample can arrive after a newer one. Drop it, unless it is an e-stop.
    if (sequence === last || (sequence < last && !topic.latches)) return;
    this.#remember(writer, Math.max(last, sequence));

    try {
      if (size > sample.bytes.length) throw tooLong(catalog, topic, `${size} bytes`);
      if (topic.latches) return this.#relayLatch(sample, route, type, last);
      const large = isLarge(topic.kind, size);
      if (!this.#rate.beforeReading(large, context.now())) return;
      const checkFresh = (): void => this.#checkFresh(sample, route, last);
      this.#lane.push({
        large,
        handle: () =>
          large && !this.#merge
            ? this.#relayLarge(sample, type, checkFresh)
            : this.#relay(sample, type, checkFresh),
      });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      context.refuse(topic.name, error);
    }
  }

  /** The e-stop bypasses the queue. */
  #relayLatch(sample: Sample, route: Route, type: Struct, last: number): void {
    const { context, catalog } = this.#side;
    const topic = this.#topic;
    const message = messageFromCdr(catalog, topic, type, sample.bytes);
    const isStop = topic.latches?.(message) ?? false;
    if (!isStop) {
      if (sample.sequence < last) return;
      // Ignore a release from history, but do not mark it as seen: a live copy may still arrive.
      if (route === 'history') return this.#remember(sample.writer, last);
      if (!context.config.ros.release_estop)
        throw new Refusal('ROS may set the e-stop but not release it; see ros.release_estop');
      if (this.#releases.isRepeat(sample.writer, context.now())) return;
      this.#checkFresh(sample, route, last);
    }
    const id = `${sample.writer} ${sample.sequence}`;
    if (this.#relayed.includes(id)) return;
    this.#relayed = [...this.#relayed.slice(-STREAM.depth), id];
    this.#releases.passedOn(sample.writer, isStop, context.now());
    context.publish(topic, message, { onBehalfOf: sample.writer });
  }

  #relay(sample: Sample, type: Struct, checkFresh: () => void): Sent {
    const { context, catalog } = this.#side;
    const topic = this.#topic;
    const message = messageFromCdr(catalog, topic, type, sample.bytes);
    checkFresh();
    if (!this.#rate.afterReading(message, context.now())) return undefined;
    const json = payloadOf(catalog, topic, this.#merge?.(message) ?? message);
    context.relay(topic, json, sample.writer);
    return json.length;
  }

  async #relayLarge({ bytes, writer }: Sample, type: Struct, checkFresh: () => void): Promise<Sent> {
    const topic = this.#topic;
    const json = await this.#side.converter.run({ op: 'cdr-to-payload', topic: topic.name, type, bytes });
    checkFresh();
    this.#side.context.relay(topic, json.toString(), writer);
    return json.length;
  }

  #checkFresh(sample: Sample, route: Route, last: number): void {
    if (this.#topic.kind !== 'command') return;
    const { age, context } = this.#side;
    try {
      age.check(sample, route === 'live', maxCommandAgeMs(context.config));
    } catch (error) {
      // Do not mark this sample as seen: a live copy may still arrive and pass the age check.
      if (route !== 'live' && this.#newest.get(sample.writer) === sample.sequence)
        this.#remember(sample.writer, last);
      throw error;
    }
  }

  #remember(writer: string, sequence: number): void {
    if (this.#newest.size >= MAX_WRITERS && !this.#newest.has(writer)) this.#newest.clear();
    this.#newest.set(writer, sequence);
  }
}
