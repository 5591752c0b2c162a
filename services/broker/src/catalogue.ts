import type { Config } from '@swervebus/config';
import {
  allTopics,
  decode,
  defineTopic,
  findTopic,
  renamed,
  ros,
  topics,
  type Topic,
} from '@swervebus/messages';

const LATCHING = allTopics
  .filter((topic) => topic.latches !== undefined)
  .map((topic) => ({ topic, ending: `/${topic.name}` }));

/** The topic table as this config extends it, looked up by the names on the wire. */
export class Catalogue {
  readonly #prefix: string;
  readonly #added: ReadonlyMap<string, Topic>;

  constructor(config: Config) {
    this.#prefix = `${config.namespace}/`;
    this.#added = new Map(addedTopics(config).map((topic) => [topic.name, topic]));
  }

  /** The entry for a name below a namespace. */
  find(name: string): Topic | undefined {
    return findTopic(name) ?? this.#added.get(name);
  }

  /** The entry for a topic in the broker's own namespace. */
  findOwn(topic: string): Topic | undefined {
    return topic.startsWith(this.#prefix) ? this.find(topic.slice(this.#prefix.length)) : undefined;
  }

  /** The entry for a topic of any rover. Nothing marks where a namespace ends, so each place is tried. */
  findAnywhere(topic: string): Topic | undefined {
    let entry = this.findOwn(topic);
    for (let at = topic.indexOf('/'); !entry && at >= 0; at = topic.indexOf('/', at + 1))
      entry = this.find(topic.slice(at + 1));
    return entry;
  }
}

/** The entry for a topic whose messages can latch, as the e-stop's do. */
export function latchingTopic(topic: string): Topic | undefined {
  return LATCHING.find(({ ending }) => topic.endsWith(ending))?.topic;
}

export function latches(topic: Topic, payload: Buffer): boolean {
  try {
    return topic.latches?.(decode(topic, payload).message) ?? false;
  } catch {
    // Whoever reads the topic reports what is wrong with the message.
    return false;
  }
}

function addedTopics({ mux, teleop }: Config): Topic[] {
  const velocities = [...Object.values(mux.topics).map(({ topic }) => topic), teleop.cmd_vel_topic];
  const lock = defineTopic({
    pattern: 'lock',
    kind: 'state',
    schema: ros.Bool,
    writers: topics.cmdVel.writers,
    description: 'Shuts out the inputs of a lower priority.',
  });
  return [
    ...Object.values(mux.locks).map(({ topic }) => renamed(lock, topic)),
    ...velocities.map((name) => renamed(topics.cmdVel, name)),
    renamed(topics.joy, teleop.joy_topic),
  ];
}
