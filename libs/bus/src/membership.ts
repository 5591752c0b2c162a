import { maxCommandAgeMs, type Config } from '@swervebus/config';
import type { Heartbeat, Presence } from '@swervebus/messages';
import type { Role } from './actor.ts';
import type { Clock } from './clock.ts';
import { Election } from './election.ts';

/** How often `tick` must be called. It is also the heartbeat's period. */
export const TICK_MS = 50;
/** A doubt about who is active usually ends in one round trip. Only a longer one counts as being cut off. */
const DOUBT_MS = 30;
/** The least time that a new instance gets to join. A rover with a longer standby time-out gives it that. */
const START_DOUBT_MS = 500;

type Sync =
  | { readonly state: 'disconnected' }
  /** Nothing is trusted until a heartbeat that was sent at or after `since` has come back. */
  | { readonly state: 'catching-up'; readonly since: number }
  | { readonly state: 'caught-up' };

export interface MembershipParts {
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
 * Knows whether this instance is up to date with the bus, and whether it is the active one.
 *
 * Both rest on the echo of its own heartbeat: the broker delivers in order, so once a heartbeat is back,
 * whatever had piled up before it has been read.
 */
export class Membership {
  readonly #parts: MembershipParts;
  readonly #election: Election;
  #sync: Sync = { state: 'disconnected' };
  /** What it has told the bus on this connection. */
  #announced: 'nothing' | 'active' | 'standby' = 'nothing';
  #tickedAt: number;
  #echoedAt = 0;
  /** While its role is in doubt: when that starts to count as being cut off. */
  #cutOffAt: number | undefined;

  constructor(parts: MembershipParts) {
    this.#parts = parts;
    this.#election = new Election(parts.instance, parts.config.safety.standby_timeout_ms);
    this.#tickedAt = parts.clock.now();
    this.#cutOffAt = this.#tickedAt + Math.max(START_DOUBT_MS, parts.config.safety.standby_timeout_ms);
  }

  /** Whether it was chosen. That can be out of date for a moment; `role` allows for it. */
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
    const now = this.#parts.clock.now();
    // Timers and sockets wake in no fixed order after a stall, so whoever asks first has to notice it.
    if (now - this.#tickedAt > TICK_MS + maxCommandAgeMs(this.#parts.config)) {
      this.#tickedAt = now;
      if (this.#connected) this.#awaitEcho();
    }
    return this.#sync.state === 'caught-up';
  }

  role(): Role {
    const now = this.#parts.clock.now();
    // This lease runs out before a standby would take over, so two are never active at once.
    const leaseMs = this.#parts.config.safety.standby_timeout_ms - TICK_MS;
    if (this.caughtUp() && (!this.#election.hasPeers || now - this.#echoedAt < leaseMs)) {
      this.#cutOffAt = undefined;
      return this.elected ? 'active' : 'standby';
    }
    this.#cutOffAt ??= now + DOUBT_MS;
    return now < this.#cutOffAt ? 'standby' : 'cut-off';
  }

  tick(): void {
    const caughtUp = this.caughtUp();
    this.#tickedAt = this.#parts.clock.now();
    if (this.#connected && (this.#election.hasPeers || !caughtUp)) this.#beat();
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
    else if (group === this.#parts.group) this.#meet(instance);
    if (this.#connected) this.#beat();
  }

  onHeartbeat(heartbeat: Heartbeat): void {
    if (heartbeat.instance === this.#parts.instance) return this.#onEcho(heartbeat.t);
    if (heartbeat.group !== this.#parts.group) return;
    this.#meet(heartbeat.instance);
    this.#election.heard(heartbeat, this.#parts.clock.now());
    if (this.#announced === 'active') this.#announce();
  }

  #meet(instance: string): void {
    const now = this.#parts.clock.now();
    if (!this.#election.hasPeers) this.#echoedAt = now;
    this.#election.peerJoined(instance, now);
  }

  #onEcho(sentAt: number): void {
    this.caughtUp();
    const late = this.#parts.clock.now() - sentAt > this.#parts.config.safety.command_timeout_ms * 2;
    const sync = this.#sync;
    if (late || sync.state === 'disconnected' || (sync.state === 'catching-up' && sentAt < sync.since))
      return;
    this.#sync = { state: 'caught-up' };
    this.#cutOffAt = undefined;
    this.#echoedAt = Math.max(this.#echoedAt, sentAt);
    this.#election.consider(sentAt);
    this.#announce();
  }

  #announce(): void {
    const role = this.elected ? 'active' : 'standby';
    if (this.#announced === role) return;
    this.#announced = role;
    if (this.#election.hasPeers) this.#beat();
    this.#parts.onChange(this.elected);
  }

  #awaitEcho(): void {
    this.#sync = { state: 'catching-up', since: this.#parts.clock.now() };
    this.#beat();
  }

  #beat(): void {
    const { instance, group = '', clock, sendHeartbeat } = this.#parts;
    sendHeartbeat({ instance, group, active: this.elected, term: this.#election.term, t: clock.now() });
  }
}
