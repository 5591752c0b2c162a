import { writePlainPublish, type Message, type QoS } from '@swervebus/bus/wire';
import type { ClientSocket } from './client-socket.ts';
import { FilterTree } from './filters.ts';

interface Subscription {
  readonly to: ClientSocket;
  readonly qos: QoS;
  /** False for a filter that ends in `#`. Its messages are batched, as long as the client sends no commands. */
  readonly urgent: boolean;
}

const MAX_REMEMBERED_TOPICS = 4096;

/** Who has subscribed to what. It hands a message to each of them once, without waiting for any. */
export class Router {
  readonly #tree = new FilterTree<Subscription>();
  readonly #byClient = new Map<ClientSocket, Map<string, Subscription>>();
  /** Who gets each topic, until a subscription changes. */
  readonly #byTopic = new Map<string, readonly Subscription[]>();
  sent = 0;

  get subscriptions(): number {
    return [...this.#byClient.values()].reduce((sum, { size }) => sum + size, 0);
  }

  /** Returns false if that would give the client more than `limit` filters. */
  subscribe(to: ClientSocket, filter: string, qos: QoS, limit: number): boolean {
    this.unsubscribe(to, filter);
    const own = this.#byClient.get(to) ?? new Map<string, Subscription>();
    if (own.size >= limit) return false;
    const subscription = { to, qos, urgent: !filter.endsWith('#') };
    this.#byClient.set(to, own.set(filter, subscription));
    this.#tree.add(filter.split('/'), subscription);
    return true;
  }

  unsubscribe(to: ClientSocket, filter: string): void {
    this.#byTopic.clear();
    const own = this.#byClient.get(to);
    const subscription = own?.get(filter);
    if (subscription) this.#tree.delete(filter.split('/'), subscription);
    own?.delete(filter);
  }

  forget(to: ClientSocket): void {
    for (const filter of this.#byClient.get(to)?.keys() ?? []) this.unsubscribe(to, filter);
    this.#byClient.delete(to);
  }

  route(message: Message, from?: ClientSocket): void {
    let packet = message.packet;
    for (const { to, qos, urgent } of this.#subscribersOf(message.topic)) {
      const isBridge = to.session?.isBridge ?? false;
      if (to.destroyed || (isBridge && to === from)) continue;
      this.sent++;
      const retain = isBridge && message.retain;
      if (retain || (qos > 0 && message.qos > 0)) sendTo(to, message, retain, qos);
      else {
        packet ??= writePlainPublish(message.topic, message.payload);
        // A client that sends commands may be steering by this message, so it must not wait in a batch.
        const mayActOnIt = to.sendsCommands && to !== from;
        to.sendPacket(packet, urgent || isBridge || mayActOnIt);
      }
    }
  }

  #subscribersOf(topic: string): readonly Subscription[] {
    let found = this.#byTopic.get(topic);
    if (!found) {
      if (this.#byTopic.size >= MAX_REMEMBERED_TOPICS) this.#byTopic.clear();
      this.#byTopic.set(topic, (found = onePerClient(this.#tree.find(topic.split('/')))));
    }
    return found;
  }
}

/** Sends at the lower of the message's QoS and the subscription's. */
export function sendTo(to: ClientSocket, message: Message, retain: boolean, subscribedQos: QoS): void {
  to.send(message, retain, message.qos < subscribedQos ? message.qos : subscribedQos);
}

function onePerClient(subscriptions: readonly Subscription[]): Subscription[] {
  const best = new Map<ClientSocket, Subscription>();
  for (const each of subscriptions) {
    const other = best.get(each.to);
    if (!other || each.qos > other.qos || (each.qos === other.qos && each.urgent)) best.set(each.to, each);
  }
  return [...best.values()];
}
