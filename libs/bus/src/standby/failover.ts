import { maxCommandAgeMs, type Config } from '@swervebus/config';
import type { Heartbeat, Presence } from '@swervebus/messages';
import type { Role } from '../actor/actor.ts';
import type { Clock } from '../time/clock.ts';
import { Election } from './election.ts';

/** How often `tick` must be called. It is also the heartbeat's period. */
export const TICK_MS = 50;
/** An instance that is unsure of its role usually needs one round trip to find out. After this long, it is cut off. */
const UNCERTAIN_MS = 30;
/** The least time that a new instance gets to join. If `safety.standby_timeout_ms` is longer, it gets that instead. */
const JOIN_TIMEOUT_MS = 500;

type Sync =
  | { readonly state: 'disconnected' }
  /** Nothing is trusted until a heartbeat that was sent at or after `since` has come back. */
  | { readonly state: 'catching-up'; readonly since: number }
  | { readonly state: 'caught-up' };

/** Whether this instance is sure of its role. While unsure it stands by, and from `cutOffAt` on it is cut off. */
type Certainty =
  /** Counted in ticks, so that a start that is slow on a busy computer is not taken for a missing broker. */
  | { readonly state: 'joining'; readonly ticksLeft: number }
  | { readonly state: 'certain' }
  | { readonly state: 'uncertain'; readonly cutOffAt: number };

export interface FailoverParts {
  readonly instance: string;
  /** Undefined for a service whose instances are all active. */
  readonly group: string | undefined;
  readonly config: Config;
  readonly clock: Clock;
  readonly sendHeartbeat: (heartbeat: Heartbeat) => void;
  /** Called when this instance has joined the bus, and whenever it then becomes active or stands by. */
  readonly onChange: (active: boolean) => void;
}

/**
 * Tracks whether this instance is up to date with the bus, and whether it is the active one. Both checks use the echo
 * of its own heartbeat: the broker delivers in order, so once a heartbeat is back, all earlier messages have been read.
 */
export class Failover {
  readonly #parts: FailoverParts;
  readonly #election: Election;
  #sync: Sync = { state: 'disconnected' };
  /** The role that this instance has announced on the current connection. */
  #announced: 'nothing' | 'active' | 'standby' = 'nothing';
  #tickedAt: number;
  #echoedAt = 0;
  #certainty: Certainty;

  constructor(parts: FailoverParts) {
    this.#parts = parts;
    this.#election = new Election(parts.instance, parts.config.safety.standby_timeout_ms);
    this.#tickedAt = parts.clock.now();
    const joinTimeoutMs = Math.max(JOIN_TIMEOUT_MS, parts.config.safety.standby_timeout_ms);
    this.#certainty = { state: 'joining', ticksLeft: joinTimeoutMs / TICK_MS };
  }

  /** Whether this instance won the last election. After a stall this may be out of date; `role` allows for that. */
  get elected(): boolean {
    return this.#election.active;
  }

  /** Whether it has announced its role since it connected. */
  get joined(): boolean {
    return this.#announced !== 'nothing';
  }

  get #connected(): boolean {
    return this.#sync.state !== 'disconnected';
  }

  caughtUp(): boolean {
    this.#checkForStall();
    return this.#sync.state === 'caught-up';
  }

  role(): Role {
    const now = this.#parts.clock.now();
    if (this.caughtUp() && this.#holdsLease(now)) {
      this.#certainty = { state: 'certain' };
      return this.elected ? 'active' : 'standby';
    }
    if (this.#certainty.state === 'joining') return this.#certainty.ticksLeft > 0 ? 'standby' : 'cut-off';
    if (this.#certainty.state === 'certain') {
      // A CAN driver that is cut off brakes. A standby waits longer, so as not to brake a rover that the active
      // instance is still driving.
      const waitMs =
        this.#announced === 'standby' ? this.#parts.config.safety.standby_timeout_ms : UNCERTAIN_MS;
      this.#certainty = { state: 'uncertain', cutOffAt: now + waitMs };
    }
    return now < this.#certainty.cutOffAt ? 'standby' : 'cut-off';
  }

  tick(): void {
    const caughtUp = this.caughtUp();
    this.#tickedAt = this.#parts.clock.now();
    if (this.#certainty.state === 'joining')
      this.#certainty = { state: 'joining', ticksLeft: this.#certainty.ticksLeft - 1 };
    if (this.#connected && (this.#election.hasPeers || !caughtUp)) this.#sendHeartbeat();
  }

  connected(): void {
    this.#awaitEcho();
  }

  disconnected(): void {
    this.#sync = { state: 'disconnected' };
    this.#announced = 'nothing';
    this.#election.disconnected();
  }

  onPresence(instance: string, { online, group }: Presence): void {
    if (instance === this.#parts.instance || this.#parts.group === undefined) return;
    if (!online) this.#election.peerLeft(instance);
    else if (group === this.#parts.group) this.#addPeer(instance);
    if (this.#connected) this.#sendHeartbeat();
  }

  onHeartbeat(heartbeat: Heartbeat): void {
    if (heartbeat.instance === this.#parts.instance) return this.#onEcho(heartbeat.t);
    if (heartbeat.group !== this.#parts.group) return;
    this.#addPeer(heartbeat.instance);
    this.#election.heard(heartbeat, this.#parts.clock.now());
    if (this.#announced === 'active') this.#announce();
  }

  /**
   * Each heartbeat echo renews the lease on the active role. The lease expires before a standby would take over, so two
   * instances are never active at once.
   */
  #holdsLease(now: number): boolean {
    const leaseMs = this.#parts.config.safety.standby_timeout_ms - TICK_MS;
    return !this.#election.hasPeers || now - this.#echoedAt < leaseMs;
  }

  #addPeer(instance: string): void {
    const now = this.#parts.clock.now();
    if (!this.#election.hasPeers) this.#echoedAt = now;
    this.#election.peerJoined(instance, now);
  }

  /** After this process stalls, a message may be handled before the next tick, so both paths check for a stall. */
  #checkForStall(): void {
    const now = this.#parts.clock.now();
    if (now - this.#tickedAt <= TICK_MS + maxCommandAgeMs(this.#parts.config)) return;
    this.#tickedAt = now;
    if (this.#connected) this.#awaitEcho();
  }

  #onEcho(sentAt: number): void {
    this.#checkForStall();
    const sync = this.#sync;
    if (sync.state === 'disconnected') return;
    const isLate = this.#parts.clock.now() - sentAt > this.#parts.config.safety.command_timeout_ms * 2;
    const isFromBeforeTheStall = sync.state === 'catching-up' && sentAt < sync.since;
    if (isLate || isFromBeforeTheStall) return;
    this.#sync = { state: 'caught-up' };
    this.#certainty = { state: 'certain' };
    this.#echoedAt = Math.max(this.#echoedAt, sentAt);
    this.#election.consider(sentAt);
    this.#announce();
  }

  #announce(): void {
    const role = this.elected ? 'active' : 'standby';
    if (this.#announced === role) return;
    this.#announced = role;
    if (this.#election.hasPeers) this.#sendHeartbeat();
    this.#parts.onChange(this.elected);
  }

  #awaitEcho(): void {
    this.#sync = { state: 'catching-up', since: this.#parts.clock.now() };
    this.#sendHeartbeat();
  }

  #sendHeartbeat(): void {
    const { instance, group = '', clock, sendHeartbeat } = this.#parts;
    sendHeartbeat({ instance, group, active: this.elected, term: this.#election.term, t: clock.now() });
  }
}
