import { InputError, isRosName, type Config, type RosConfig, type RosTopicSettings } from '@swervebus/config';
import {
  controllerStateRosType,
  defineTopic,
  findTopic,
  isTopicName,
  ros,
  topics,
  variantOf,
  type Topic,
} from '@swervebus/messages';
import type { Registry } from './interfaces/registry.ts';
import { schemaOf } from './interfaces/schema.ts';
import { fullName, isValues, type Struct } from './interfaces/struct.ts';

const TWIST = 'geometry_msgs/msg/Twist';
const TWIST_STAMPED = 'geometry_msgs/msg/TwistStamped';
/** ROS keeps these outside every namespace. */
const GLOBAL_NAMES = new Set([topics.tf.name, topics.tfStatic.name, topics.diagnostics.name]);

/** How the bus looks from ROS: each name, and each topic's type. DDS and rosbridge share it. */
export class Catalog {
  readonly registry: Registry;
  /** `/`, or `/rover1`. */
  readonly namespace: string;
  /** The node's full name. */
  readonly node: string;
  /** The topics whose names are known in advance: the table's, and those that the config names. */
  readonly fixed: readonly Topic[];
  readonly #config: RosConfig;
  readonly #configured = new Map<string, Topic>();
  readonly #remaps: ReadonlyMap<string, string>;

  /** Throws an InputError for a name or type that cannot work. */
  constructor({ ros: config, mux }: Config, registry: Registry, namespace: string) {
    this.registry = registry;
    this.namespace = namespace.replace(/^\/?/, '/');
    this.node = this.#absolute(config.node_name);
    this.#config = config;
    this.#remaps = new Map(Object.entries(config.remap).map(([name, to]) => [name, this.#absolute(to)]));
    for (const [name, settings] of Object.entries(config.topics)) {
      if (!isRosName(this.rosName(name))) {
        throw new InputError(`ros.topics: ${name} is not a name that ROS takes; give it one under ros.remap`);
      }
      // An input of the mux drives the rover, so it is a command whatever its settings say.
      const drives = Object.values(mux.topics).some(({ topic }) => topic.replace(/^\//, '') === name);
      const entry = drives ? { ...topics.cmdVel, name, pattern: name } : findTopic(name);
      this.#configured.set(name, configure(name, entry, settings, registry));
    }
    const table = Object.values<Topic>(topics).filter(
      ({ name }) => !name.includes('{') && !this.#configured.has(name),
    );
    this.fixed = [...table, ...this.#configured.values()];
    this.#refuseSharedNames();
  }

  topic(name: string): Topic | undefined {
    const entry = this.#configured.get(name) ?? findTopic(name);
    return entry && variantOf(entry, entry.rosType);
  }

  settings(name: string): Partial<RosTopicSettings> {
    return (this.#configured.has(name) && this.#config.topics[name]) || {};
  }

  /** Undefined if the topic has no ROS type, or one that the distro lacks. A message can settle which it has. */
  typeOf(topic: Topic, message?: unknown): Struct | undefined {
    const name = this.typeNameOf(topic, message);
    return name && this.registry.has(name) ? this.registry.get(name) : undefined;
  }

  typeNameOf(topic: Topic, message?: unknown): string | undefined {
    if (topic.name === topics.cmdVel.name && this.#config.cmd_vel_stamped) return TWIST_STAMPED;
    const varies = topic.pattern === topics.controllerState.pattern && isValues(message);
    return topic.rosType ?? (varies ? controllerStateRosType(message) : undefined);
  }

  rosName(name: string): string {
    return this.#remaps.get(name) ?? (GLOBAL_NAMES.has(name) ? `/${name}` : this.#absolute(name));
  }

  /** The reverse of `rosName`. A relative name is taken to be in the node's namespace. */
  busName(rosName: string): string | undefined {
    const absolute = this.#absolute(rosName);
    const candidates = [...this.#remaps.keys(), absolute.slice(this.#absolute('').length), absolute.slice(1)];
    return candidates.find((name) => isTopicName(name) && this.rosName(name) === absolute);
  }

  #absolute(name: string): string {
    return name.startsWith('/') ? name : `${this.namespace.replace(/\/$/, '')}/${name}`;
  }

  #refuseSharedNames(): void {
    const owners = new Map<string, string>();
    for (const name of new Set([...this.fixed.map((topic) => topic.name), ...this.#remaps.keys()])) {
      const other = owners.get(this.rosName(name));
      if (other) throw new InputError(`ros.remap: ${other} and ${name} would both be ${this.rosName(name)}`);
      owners.set(this.rosName(name), name);
    }
  }
}

/** The bus takes a velocity with or without a stamp; this gives it the shape that a ROS reader expects. */
export function shapedAs(type: string | undefined, topic: Topic, message: unknown, stamp: ros.Time): unknown {
  if (topic.schema !== ros.EitherTwist || !isValues(message)) return message;
  const stamped = 'twist' in message;
  if (type === TWIST_STAMPED && !stamped) return { header: { stamp, frame_id: '' }, twist: message };
  return type === TWIST && stamped ? message.twist : message;
}

/** Whether a client may use a topic as this type. */
export function acceptsType(topic: Topic, ownType: string | undefined, type: string): boolean {
  const either = topic.schema === ros.EitherTwist ? [TWIST, TWIST_STAMPED] : [];
  return ownType === undefined || [ownType, ...either].includes(fullName(type));
}

function configure(
  name: string,
  entry: Topic | undefined,
  { type, kind, latched }: RosTopicSettings,
  registry: Registry,
): Topic {
  if (entry && !type) return entry;
  const struct = registry.get(type ?? '');
  if (entry) return { ...entry, rosType: struct.name };
  return defineTopic({
    pattern: name,
    kind: kind ?? (latched ? 'state' : 'measurement'),
    schema: schemaOf(struct),
    rosType: struct.name,
    writers: [],
    description: 'Added under ros.topics.',
  });
}
