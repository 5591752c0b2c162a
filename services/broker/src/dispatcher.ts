import { maxAgeMs, type Config } from '@swervebus/config';
import { encode, quote, topics, type DraftOf, type Topic } from '@swervebus/messages';
import { latches, latchingTopic, type Catalogue } from './catalogue.ts';
import type { ClientSocket } from './client-socket.ts';
import { isBrokersOwn, MAX_TOPIC_LENGTH, whyBadTopic } from './filters.ts';
import type { Message, QoS } from '@swervebus/bus/wire';
import type { Problems } from './problems.ts';
import type { Retained } from './retained.ts';
import { LATCH_KEEPERS, unlatches, type Rights } from './rights.ts';
import { Router, sendTo } from './router.ts';

const MAX_REMEMBERED_TOPICS = 256;
// The cost of other work against a client's rate limit, in messages.
const SUBSCRIBE_COST = 2;
const SCAN_COST = 1 / 50;

interface Handling {
  /** Set for a message that triggers an action. Such a message is dropped once it is older than this. */
  readonly maxAgeMs: number | undefined;
  readonly latching: Topic | undefined;
  /** Only the broker writes it. */
  readonly reserved: boolean;
}

export interface DispatcherParts {
  readonly config: Config;
  readonly catalogue: Catalogue;
  readonly retained: Retained;
  readonly problems: Problems;
}

/** Decides what becomes of each message: refused, dropped as late, passed on, retained. */
export class Dispatcher {
  readonly router = new Router();
  received = 0;
  readonly #parts: DispatcherParts;
  /** Caches the topics that each client may write, so that each is looked up once. */
  readonly #known = new WeakMap<ClientSocket, Map<string, Handling>>();
  /** The broker's own retained messages, which it puts back when a client changes them. */
  readonly #own = new Map<string, Message>();
  /** The retained e-stops for which a release has been passed on since they were last set. */
  readonly #released = new Set<string>();

  constructor(parts: DispatcherParts) {
    this.#parts = parts;
  }

  /** Disconnects a client that may not send this message. */
  authorize(from: ClientSocket, message: Message): boolean {
    return this.#handlingOf(from, message) !== undefined;
  }

  /** Takes a client's message, or disconnects the client if it may not send that. */
  publish(from: ClientSocket, message: Message, waitedMs: number): void {
    this.received++;
    const handling = this.#handlingOf(from, message);
    if (!handling) return;
    const { topic } = message;
    const { problems, retained } = this.#parts;
    from.sendsCommands ||= handling.maxAgeMs !== undefined;

    if (handling.reserved) {
      problems.report(from, `dropped a message on ${quote(topic)}, which only the broker writes`);
    } else if (handling.latching && latches(handling.latching, message.payload)) {
      this.#released.delete(topic);
      this.#deliver({ ...message, retain: true }, from);
    } else if (unlatches(message)) {
      this.#unlatch(from, message);
    } else if (handling.maxAgeMs === undefined) {
      this.#deliver(message, from);
    } else if (waitedMs > handling.maxAgeMs || (message.retain && from.session?.isBridge)) {
      // A retained message from another broker may be days old.
      problems.report(from, `dropped a command on ${quote(topic)} that had waited`);
    } else {
      if (handling.latching && message.payload.length > 0 && retained.has(topic)) this.#released.add(topic);
      this.router.route(message.retain ? { ...message, retain: false } : message, from);
    }
  }

  /** Publishes the broker's own message on a topic of the table. */
  announce<T extends Topic>(topic: T, draft: DraftOf<T>): void {
    const { name, qos, retain } = topic;
    const payload = Buffer.from(encode(topic.schema.parse(draft)));
    this.publishOwn({ topic: `${this.#parts.config.namespace}/${name}`, payload, qos, retain });
  }

  publishOwn(message: Message): void {
    if (message.retain) this.#own.set(message.topic, message);
    this.#deliver(message);
  }

  subscribe(to: ClientSocket, filter: string, qos: QoS): boolean {
    const limit = this.#parts.config.broker.limits.subscriptions;
    to.throttle.spend(SUBSCRIBE_COST);
    if (!to.destroyed && filter.length <= MAX_TOPIC_LENGTH && this.router.subscribe(to, filter, qos, limit))
      return true;
    this.#parts.problems.report(
      to,
      `refused a subscription: the limit is ${limit}, of ${MAX_TOPIC_LENGTH} characters each`,
    );
    return false;
  }

  /**
   * Sends all matching retained messages at once, so that a client hears the e-stop before anything it asks for later.
   */
  sendRetained(to: ClientSocket, filter: string, qos: QoS): void {
    if (to.destroyed) return;
    const { retained } = this.#parts;
    const messages = retained.matching(filter);
    const bytes = messages.reduce((sum, { topic, payload }) => sum + topic.length + payload.length, 0);
    to.allowBacklog(bytes);
    to.throttle.spend(retained.count * SCAN_COST + messages.length / 4 + bytes / 16_384);
    for (const message of messages) if (!to.destroyed) sendTo(to, message, true, qos);
  }

  #deliver(message: Message, from?: ClientSocket): void {
    if (message.retain) from?.throttle.spend(message.topic.split('/').length);
    if (message.retain && !this.#parts.retained.set(message) && from)
      this.#parts.problems.report(
        from,
        'a message was passed on but not retained: the limit of retained messages is reached',
      );
    this.router.route(message, from);
    const own = message.retain ? this.#own.get(message.topic) : undefined;
    if (own && !own.payload.equals(message.payload)) this.#deliver(own);
  }

  /**
   * Handles a request to clear the retained e-stop. With no logins anyone may clear a topic, as MQTT Explorer's delete
   * button does. That must not erase an e-stop that the CAN driver has not heard because it is down.
   */
  #unlatch(from: ClientSocket, message: Message): void {
    const { retained, problems } = this.#parts;
    const { topic } = message;
    const isDriver = from.session?.rights.login || LATCH_KEEPERS.includes(from.session?.service ?? '');
    if (this.#released.delete(topic) || isDriver || !retained.has(topic)) this.#deliver(message, from);
    else problems.report(from, `kept the e-stop on ${quote(topic)}: it has to be released, not deleted`);
  }

  #handlingOf(from: ClientSocket, message: Message): Handling | undefined {
    const known = unlatches(message) ? undefined : this.#known.get(from)?.get(message.topic);
    return known ?? this.#lookUp(from, message);
  }

  /** Undefined if the client may not send this, which ends its connection. */
  #lookUp(from: ClientSocket, message: Message): Handling | undefined {
    const { topic } = message;
    const cause = from.session ? whyForbidden(from.session.rights, message) : 'it has not connected';
    if (cause !== undefined) {
      this.#refuse(from, topic, cause);
      return undefined;
    }
    // The table is searched once for each level.
    from.throttle.spend(topic.split('/').length);
    const { config, catalogue } = this.#parts;
    const handling = {
      maxAgeMs: maxAgeMs(config, catalogue.findAnywhere(topic)?.kind),
      latching: latchingTopic(topic),
      reserved: isBrokersOwn(topic),
    };
    const known = this.#known.get(from) ?? new Map<string, Handling>();
    if (known.size >= MAX_REMEMBERED_TOPICS) known.clear();
    // The right to clear a topic is not the right to write it.
    if (!unlatches(message)) this.#known.set(from, known.set(topic, handling));
    return handling;
  }

  #refuse(from: ClientSocket, topic: string, cause: string): void {
    from.destroy();
    if (!this.#parts.problems.report(from, `disconnected: ${cause}`)) return;
    const prefix = `${this.#parts.config.namespace}/`;
    if (topic.startsWith(prefix))
      this.announce(topics.errors, {
        service: 'broker',
        topic: topic.slice(prefix.length, MAX_TOPIC_LENGTH),
        cause,
      });
  }
}

export function whyForbidden(rights: Rights, message: Message): string | undefined {
  const { topic } = message;
  if (!unlatches(message)) return whyBadTopic(topic) ?? rights.whyNotWrite(topic);
  return (
    whyBadTopic(topic) ??
    (rights.mayUnlatch(topic) ? undefined : `only the CAN driver may clear ${quote(topic)}`)
  );
}
