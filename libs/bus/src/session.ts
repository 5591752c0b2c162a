import { at, decode, encode, topics, type Presence, type Topic } from '@swervebus/messages';
import type { Actor, Role } from './actor.ts';
import { every, systemClock, type Cancel } from './clock.ts';
import type { Environment } from './environment.ts';
import { standbyGroupOf } from './host.ts';
import { newInstanceName, newSource } from './identity.ts';
import { Link } from './link.ts';
import type { BrokerConnection } from './link-monitor.ts';
import { messageOf, type Logger } from './log.ts';
import { Membership, TICK_MS } from './membership.ts';
import type { Transport } from './transport.ts';

/** Each takes one of the subscriptions that a broker allows. Further states come back only after a reconnect. */
const MAX_WATCHED_STATES = 64;

export interface SessionParts {
  readonly actor: Pick<Actor, 'name' | 'standbyGroup'>;
  readonly environment: Environment;
  readonly log: Logger;
  readonly onMessage: (name: string, payload: Uint8Array, retained: boolean) => void;
  readonly onJoined: () => void;
}

/** One instance of a service on the real bus: its presence, its standby role, and what it may send in that role. */
export class Session implements Transport {
  readonly instance: string = newInstanceName();
  readonly #parts: SessionParts;
  readonly #link: Link;
  readonly #membership: Membership;
  readonly #presence: typeof topics.presence;
  readonly #heartbeat: typeof topics.heartbeat;
  readonly #presencePrefix: string;
  /** The newest message of each state topic, sent again after a takeover or to a broker that has restarted. */
  readonly #states = new Map<string, string>();
  /** Latching commands that the broker has not confirmed yet. */
  readonly #unconfirmed = new Map<string, string>();
  /** Its own presence and states that someone else has cleared. The next tick puts them back. */
  readonly #lost = new Set<string>();
  #source: string;
  #lastProblem = '';
  #worstDelayMs = 0;
  #stopTicking?: Cancel;

  constructor(parts: SessionParts) {
    const { actor, environment } = parts;
    this.#parts = parts;
    this.#source = newSource(actor.name, this.instance);
    this.#presence = at(topics.presence, actor.name, this.instance);
    this.#presencePrefix = this.#presence.name.slice(0, -this.instance.length);
    this.#heartbeat = at(topics.heartbeat, actor.name);
    this.#link = new Link({
      environment,
      clientId: `${environment.config.namespace}:${actor.name}:${this.instance}`,
      will: { name: this.#presence.name, payload: encode({ online: false, reason: 'connection lost' }) },
      onUp: () => this.#onUp(),
      onDown: (reason) => this.#onDown(reason),
      onMessage: (name, payload, retained) => this.#onMessage(name, payload, retained),
    });
    this.#membership = new Membership({
      instance: this.instance,
      group: standbyGroupOf(actor),
      config: environment.config,
      clock: systemClock,
      sendHeartbeat: (heartbeat) => this.#link.publish(this.#heartbeat.name, encode(heartbeat), false),
      onChange: (active) => this.#onRole(active),
    });
  }

  open(): void {
    this.#link.watch(this.#heartbeat.name);
    this.#link.watch(`${this.#presencePrefix}+`);
    let tickedAt = systemClock.now();
    this.#stopTicking = every(systemClock, TICK_MS, () => {
      const now = systemClock.now();
      this.#worstDelayMs = Math.max(this.#worstDelayMs, now - tickedAt - TICK_MS);
      tickedAt = now;
      this.#membership.tick();
      if (this.#lost.size > 0) this.#restore();
    });
    this.#link.open();
  }

  async close(): Promise<void> {
    this.#stopTicking?.();
    this.#announce({ online: false, reason: 'stopped' });
    this.#membership.disconnected();
    await this.#link.close();
  }

  /** Starts again as a new source, for when this one's clock can no longer be compared with its past. */
  renew(): void {
    this.#source = newSource(this.#parts.actor.name, this.instance);
    this.#link.reconnect();
  }

  /** The longest that the event loop has kept a timer waiting since this was last called. */
  takeWorstDelayMs(): number {
    const worst = this.#worstDelayMs;
    this.#worstDelayMs = 0;
    return worst;
  }

  get connection(): BrokerConnection {
    return this.#link;
  }

  source(): string {
    return this.#source;
  }

  role(): Role {
    return this.#membership.role();
  }

  caughtUp(): boolean {
    return this.#membership.caughtUp();
  }

  send(topic: Topic, payload: string, retain: boolean): void {
    if (retain && topic.latches && payload !== '') return this.#latch(topic.name, payload);
    if (topic.retain) {
      this.#states.set(topic.name, payload);
      if (this.#states.size <= MAX_WATCHED_STATES) this.#link.watch(topic.name);
    }
    const allowed = topic.kind === 'command' && !retain ? this.role() === 'active' : this.#membership.elected;
    if (allowed || topic === topics.diagnostics) this.#link.publish(topic.name, payload, retain);
  }

  subscribe(filter: string): void {
    this.#link.subscribe(filter);
  }

  unsubscribe(filter: string): void {
    this.#link.unsubscribe(filter);
  }

  #latch(name: string, payload: string): void {
    this.#unconfirmed.set(name, payload);
    this.#link.publish(name, payload, true, () => this.#unconfirmed.delete(name));
    this.#link.hurry();
  }

  #announce(presence: Presence): void {
    this.#link.publish(this.#presence.name, encode(presence), true);
  }

  #onUp(): void {
    this.#lastProblem = '';
    this.#parts.log.info(`connected to ${this.#link.address.label}`);
    for (const [name, payload] of this.#unconfirmed) this.#latch(name, payload);
    this.#membership.connected();
  }

  #onDown(reason: string): void {
    this.#membership.disconnected();
    if (reason !== this.#lastProblem)
      this.#parts.log.warn(`waiting for the broker at ${this.#link.address.label}: ${reason}`);
    this.#lastProblem = reason;
  }

  #onRole(active: boolean): void {
    this.#parts.log.info(active ? 'active' : 'standing by: another instance is active');
    if (active) for (const [name, payload] of this.#states) this.#link.publish(name, payload, true);
    this.#announceOnline();
    this.#parts.onJoined();
  }

  #announceOnline(): void {
    const group = standbyGroupOf(this.#parts.actor);
    this.#announce({ online: true, active: this.#membership.elected, group });
  }

  #restore(): void {
    for (const name of this.#lost) {
      const state = this.#states.get(name);
      if (name === this.#presence.name && this.#membership.joined) this.#announceOnline();
      else if (state && this.#membership.elected) this.#link.publish(name, state, true);
    }
    this.#lost.clear();
  }

  #onMessage(name: string, payload: Uint8Array, retained: boolean): void {
    try {
      if (payload.length === 0) {
        if (name === this.#presence.name || this.#states.get(name)) this.#lost.add(name);
      } else if (name === this.#heartbeat.name && !retained) {
        this.#membership.onHeartbeat(decode(this.#heartbeat, payload).message);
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
      if (!message.online && !retained) this.#lost.add(name);
    } else if (retained && !message.online) {
      // Each start has a new instance name, so those that are gone would pile up. One that is just back restores it.
      this.#link.publish(name, '', true);
    } else {
      this.#membership.onPresence(name.slice(this.#presencePrefix.length), message);
    }
  }
}
