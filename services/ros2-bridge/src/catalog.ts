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
import * as z from 'zod';
import { maxPayloadBytes } from './bulk/budget.ts';
import type { Layout } from './interfaces/layout.ts';
import { Registry } from './interfaces/registry.ts';
import { schemaOf } from './interfaces/schema.ts';
import { fullName, isValues, type Struct } from './interfaces/struct.ts';

const TWIST = 'geometry_msgs/msg/Twist';
const TWIST_STAMPED = 'geometry_msgs/msg/TwistStamped';
const STEERING_STATUS = 'control_msgs/msg/SteeringControllerStatus';
/** ROS keeps these outside every namespace. */
const GLOBAL_NAMES = new Set([topics.tf.name, topics.tfStatic.name, topics.diagnostics.name]);

/** All that a catalog is made from, as plain data that another thread can be given. */
export interface CatalogSource {
  readonly config: Config;
  readonly layout: Layout;
  readonly msgPaths: readonly string[];
  readonly namespace: string;
}

export function catalogOf({ config, layout, msgPaths, namespace }: CatalogSource): Catalog {
  return new Catalog(config, new Registry(layout, msgPaths), namespace);
}

/** How the bus looks from ROS: each name, and each topic's type. DDS and rosbridge share it. */
export class Catalog {
  readonly registry: Registry;
  /** `/`, or `/rover1`. */
  readonly namespace: string;
  /** The node's full name. */
  readonly node: string;
  /** The topics whose names are known in advance: the table's, and those that the config names. */
  readonly fixed: readonly Topic[];
  /** The longest payload that can go to the broker without holding up what follows it. */
  readonly maxPayloadBytes: number;
  readonly #config: RosConfig;
  readonly #configured = new Map<string, Topic>();
  readonly #added = new Set<string>();
  readonly #remaps: ReadonlyMap<string, string>;

  /** Throws an InputError for a name or type that cannot work. */
  constructor({ ros: config, mux, broker }: Config, registry: Registry, namespace: string) {
    this.registry = registry;
    this.namespace = namespace.replace(/^\/?/, '/');
    this.node = this.#absolute(config.node_name);
    this.maxPayloadBytes = maxPayloadBytes(broker.limits);
    this.#config = config;
    this.#remaps = new Map(Object.entries(config.remap).map(([name, to]) => [name, this.#absolute(to)]));
    for (const [name, settings] of Object.entries(config.topics)) {
      if (!isRosName(this.rosName(name))) {
        throw new InputError(`ros.topics: ${name} is not a name that ROS takes; give it one under ros.remap`);
      }
      // An input of the mux drives the rover, so it is a command whatever its settings say.
      const drives = Object.values(mux.topics).some(({ topic }) => topic.replace(/^\//, '') === name);
      const entry = drives ? { ...topics.cmdVel, name, pattern: name } : findTopic(name);
      this.#configured.set(name, this.#configure(name, entry, settings));
    }
    const table = Object.values<Topic>(topics).filter(
      ({ name }) => !name.includes('{') && !this.#configured.has(name),
    );
    this.fixed = [...table, ...this.#configured.values()];
    this.#refuseSharedNames();
  }

  topic(name: string): Topic | undefined {
    return this.#configured.get(name) ?? findTopic(name);
  }

  /** Whether the config adds it to the topic table's. */
  isAdded({ name }: Topic): boolean {
    return this.#added.has(name);
  }

  settings(name: string): Partial<RosTopicSettings> {
    return (this.#configured.has(name) && this.#config.topics[name]) || {};
  }

  /**
   * Undefined if the topic has no ROS type, or the distro lacks the type. `message` picks among several possible types.
   */
  typeOf(topic: Topic, message?: unknown): Struct | undefined {
    const name = this.typeNameOf(topic, message);
    return name ? this.type(name) : undefined;
  }

  /** With `ros.distro: auto`, a type that any distro has will do. */
  type(name: string): Struct | undefined {
    if (this.registry.has(name)) return this.registry.get(name);
    return this.#config.distro === 'auto' ? this.registry.variants(name)[0] : undefined;
  }

  typeNameOf(topic: Topic, message?: unknown): string | undefined {
    if (topic.name === topics.cmdVel.name && this.#config.cmd_vel_stamped) return TWIST_STAMPED;
    if (topic.variants && message !== undefined) return variantOf(topic, message)?.rosType ?? topic.rosType;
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

  #configure(name: string, entry: Topic | undefined, settings: RosTopicSettings): Topic {
    const { type = '', kind, latched } = settings;
    if (entry && !type) return entry;
    const struct = this.type(type) ?? this.registry.get(type);
    if (entry && !isNamesake(entry, struct.name)) return { ...entry, rosType: struct.name };
    this.#added.add(name);
    // What a node of any distro sent must be valid on the bus.
    const schemas = this.registry.variants(type).map((variant) => schemaOf(variant, settings));
    return defineTopic({
      pattern: name,
      kind: kind ?? (latched ? 'state' : 'measurement'),
      schema: schemas.length > 1 ? z.union(schemas) : schemaOf(struct, settings),
      rosType: struct.name,
      maxBytes: this.maxPayloadBytes,
      writers: [],
      description: 'Added under ros.topics.',
    });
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

/** Gives a message the shape that a ROS reader expects. The bus takes a velocity with or without a stamp. */
export function shapedAs(type: string | undefined, topic: Topic, message: unknown, stamp: ros.Time): unknown {
  if (!isValues(message)) return message;
  // Kilted renamed this field.
  if (type === STEERING_STATUS) return { traction_command: message.linear_velocity_command, ...message };
  if (!takesTwists(variantOf(topic, message) ?? topic)) return message;
  const stamped = 'twist' in message;
  if (type === TWIST_STAMPED && !stamped) return { header: { stamp, frame_id: '' }, twist: message };
  return type === TWIST && stamped ? message.twist : message;
}

/** Whether a client may use a topic as this type. */
export function acceptsType(topic: Topic, ownType: string | undefined, type: string): boolean {
  return ownType === undefined || typeChoices(topic, ownType).includes(fullName(type));
}

/** The types that a topic can have in ROS. */
export function typeChoices(topic: Topic, ownType: string): [string, ...string[]] {
  const twists = takesTwists(topic) ? [TWIST, TWIST_STAMPED] : [];
  const others = [...twists, ...(topic.variants ?? []).flatMap(({ rosType }) => rosType ?? [])];
  return [ownType, ...new Set(others.filter((type) => type !== ownType))];
}

/** Whether a message can be sent as `type`, one of its topic's types. A PID's `reference` never fits a Twist. */
export function fitsType(topic: Topic, message: unknown, type: string): boolean {
  const variant = variantOf(topic, message);
  return !variant?.rosType || typeChoices(variant, variant.rosType).includes(type);
}

function takesTwists(topic: Topic): boolean {
  return (topic.variants ?? [topic]).some(({ schema }) => schema === ros.EitherTwist);
}

/** Whether a team's topic, such as `wrist/wrench`, matches a controller's measurement topic only by coincidence. */
function isNamesake({ pattern, kind, rosType }: Topic, type: string): boolean {
  return kind === 'measurement' && pattern.includes('...}') && rosType !== undefined && rosType !== type;
}
