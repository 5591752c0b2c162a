import { at, decode, encode, topics, type Presence, type Topic } from '@swervebus/messages';
import type { Actor, Role } from '../actor/actor.ts';
import { every, systemClock, type Cancel } from '../time/clock.ts';
import type { Environment } from '../run/environment.ts';
import { standbyGroupOf } from '../actor/actor-context.ts';
import { newInstanceName, newSource } from './identity.ts';
import { MqttConnection } from './mqtt-connection.ts';
import type { BrokerConnection } from './link-monitor.ts';
import { messageOf, type Logger } from '../log.ts';
import { Failover, TICK_MS } from '../standby/failover.ts';
import type { Transport } from '../actor/transport.ts';

/**
 * Each watched state topic uses up one of the subscriptions that a broker allows. If a state beyond this limit is
 * cleared, it is restored only after a reconnect.
 */
const MAX_WATCHED_STATES = 64;

export interface ServiceTransportParts {
  readonly actor: Pick<Actor, 'name' | 'standbyGroup'>;
  readonly environment: Environment;
  readonly log: Logger;
  readonly onMessage: (name: string, payload: Uint8Array, retained: boolean) => void;
  readonly onJoined: () => void;
}

/** One instance of a service on the real bus: its presence, its standby role, and what it may send in that role. */
export class ServiceTransport implements Transport {
  readonly instance: string = newInstanceName();
  readonly #parts: ServiceTransportParts;
  readonly #connection: MqttConnection;
  readonly #failover: Failover;
  readonly #presence: typeof topics.presence;
  readonly #heartbeat: typeof topics.heartbeat;
  readonly #presencePrefix: string;
  /** The newest message of each state topic, sent again after a takeover or to a broker that has restarted. */
  readonly #states = new Map<string, string>();
  /** Latching commands that the broker has not confirmed yet. */
  readonly #unconfirmed = new Map<string, string>();
  /** This instance's presence and state topics that another client has cleared. The next tick republishes them. */
  readonly #cleared = new Set<string>();
  #source: string;
  #lastProblem = '';
  #worstDelayMs = 0;
  #stopTicking?: Cancel;

  constructor(parts: ServiceTransportParts) {
    const { actor, environment } = parts;
    this.#parts = parts;
    this.#source = newSource(actor.name, this.instance);
    this.#presence = at(topics.presence, actor.name, this.instance);
    this.#presencePrefix = this.#presence.name.slice(0, -this.instance.length);
    this.#heartbeat = at(topics.heartbeat, actor.name);
    this.#connection = new MqttConnection({
      environment,
      clientId: `${environment.config.namespace}:${actor.name}:${this.instance}`,
      will: { name: this.#presence.name, payload: encode({ online: false, reason: 'connection lost' }) },
      onUp: () => this.#onUp(),
      onDown: (reason) => this.#onDown(reason),
      onMessage: (name, payload, retained) => this.#onMessage(name, payload, retained),
    });
    this.#failover = new Failover({
      instance: this.instance,
      group: standbyGroupOf(actor),
      config: environment.config,
      clock: systemClock,
      sendHeartbeat: (heartbeat) => this.#connection.publish(this.#heartbeat.name, encode(heartbeat), false),
      onChange: (active) => this.#onRole(active),
    });
  }

  open(): void {
    this.#connection.subscribePermanently(this.#heartbeat.name);
    this.#connection.subscribePermanently(`${this.#presencePrefix}+`);
    let tickedAt = systemClock.now();
    this.#stopTicking = every(systemClock, TICK_MS, () => {
      const now = systemClock.now();
      this.#worstDelayMs = Math.max(this.#worstDelayMs, now - tickedAt - TICK_MS);
      tickedAt = now;
      this.#failover.tick();
      if (this.#cleared.size > 0) this.#restore();
    });
    this.#connection.open();
  }

  async close(): Promise<void> {
    this.#stopTicking?.();
    this.#announce({ online: false, reason: 'stopped' });
    this.#failover.disconnected();
    await this.#connection.close();
  }

  /** Reconnects under a new `meta.source`. Needed when the clock has jumped, as it does after the computer sleeps. */
  renew(): void {
    this.#source = newSource(this.#parts.actor.name, this.instance);
    this.#connection.reconnect();
  }

  /** The longest that the event loop has kept a timer waiting since this was last called. */
  takeWorstDelayMs(): number {
    const worst = this.#worstDelayMs;
    this.#worstDelayMs = 0;
    return worst;
  }

  get connection(): BrokerConnection {
    return this.#connection;
  }

  source(): string {
    return this.#source;
  }

  role(): Role {
    return this.#failover.role();
  }

  caughtUp(): boolean {
    return this.#failover.caughtUp();
  }

  send(topic: Topic, payload: string, retain: boolean): void {
    if (retain && topic.latches && payload !== '') return this.#latch(topic.name, payload);
    if (topic.retain) {
      this.#states.set(topic.name, payload);
      if (this.#states.size <= MAX_WATCHED_STATES) this.#connection.subscribePermanently(topic.name);
    }
    // To send a command, this instance must be sure that it is active. Other messages go by the last election.
    const isCommand = topic.kind === 'command' && !retain;
    const allowed = isCommand ? this.role() === 'active' : this.#failover.elected;
    if (allowed || topic === topics.diagnostics) this.#connection.publish(topic.name, payload, retain);
  }

  subscribe(filter: string): void {
    this.#connection.subscribe(filter);
  }

  unsubscribe(filter: string): void {
    this.#connection.unsubscribe(filter);
  }

  #latch(name: string, payload: string): void {
    this.#unconfirmed.set(name, payload);
    this.#connection.publish(name, payload, true, () => this.#unconfirmed.delete(name));
    this.#connection.retryNow();
  }

  #announce(presence: Presence): void {
    this.#connection.publish(this.#presence.name, encode(presence), true);
  }

  #onUp(): void {
    this.#lastProblem = '';
    this.#parts.log.info(`connected to ${this.#connection.address.label}`);
    for (const [name, payload] of this.#unconfirmed) this.#latch(name, payload);
    this.#failover.connected();
  }

  #onDown(reason: string): void {
    this.#failover.disconnected();
    if (reason !== this.#lastProblem)
      this.#parts.log.warn(`waiting for the broker at ${this.#connection.address.label}: ${reason}`);
    this.#lastProblem = reason;
  }

  #onRole(active: boolean): void {
    this.#parts.log.info(active ? 'active' : 'standing by: another instance is active');
    if (active) for (const [name, payload] of this.#states) this.#connection.publish(name, payload, true);
    this.#announceOnline();
    this.#parts.onJoined();
  }

  #announceOnline(): void {
    const group = standbyGroupOf(this.#parts.actor);
    this.#announce({ online: true, active: this.#failover.elected, group });
  }

  #restore(): void {
    for (const name of this.#cleared) {
      const state = this.#states.get(name);
      if (name === this.#presence.name && this.#failover.joined) this.#announceOnline();
      else if (state && this.#failover.elected) this.#connection.publish(name, state, true);
    }
    this.#cleared.clear();
  }

  #onMessage(name: string, payload: Uint8Array, retained: boolean): void {
    try {
      if (payload.length === 0) {
        if (name === this.#presence.name || this.#states.get(name)) this.#cleared.add(name);
      } else if (name === this.#heartbeat.name && !retained) {
        this.#failover.onHeartbeat(decode(this.#heartbeat, payload).message);
      } else if (name.startsWith(this.#presencePrefix)) {
        this.#onPresence(name, payload, retained);
      }
    } catch (error) {
      this.#parts.log.debug(`ignored a message on ${name}: ${messageOf(error)}`);
    }
    this.#parts.onMessage(name, payload, retained);
  }

  #onPresence(name: string, payload: Uint8Array, retained: boolean): void {
    const { message } = decode(this.#presence, payload);
    if (name === this.#presence.name) {
      // The will of an earlier connection can arrive after the next one has announced itself.
      if (!message.online && !retained) this.#cleared.add(name);
    } else if (retained && !message.online) {
      // Each start has a new instance name, so old presences would pile up. If the instance is alive, it republishes.
      this.#connection.publish(name, '', true);
    } else {
      this.#failover.onPresence(name.slice(this.#presencePrefix.length), message);
    }
  }
}
