import { gradually, topics, type Meta, type ShutOut } from '@swervebus/messages';
import type { Context, Delivery } from '../actor/actor.ts';

/** A sender that has been silent for this long, with its link up, has stopped commanding. */
export const REST_SILENCE_MS = 2000;
/** How often the list goes out on `safety/shut_out`. Its echo shows that the broker is passing messages on. */
export const SHUT_OUT_REPORT_MS = 250;
const MAX_ECHO_GAP_MS = 3 * SHUT_OUT_REPORT_MS;
/** The longest gap within a stream of commands. Also the time that a program gets to react to `safety/state`. */
const STREAM_GAP_MS = 500;
const MAX_SENDERS = 64;

export const LET_GO = 'let go of the stick';

/** Why a sender's command is refused while it is shut out. */
export const SHUT_OUT_CAUSE: string = `${LET_GO}: this sender kept commanding through a stop, and must send a zero or pause for ${REST_SILENCE_MS / 1000} s`;

/**
 * A sender whose last command asked for motion. One at rest has no state: a command at rest ends any of these.
 *
 * | state    | a stop begins                               | it asks for motion                      | 2 s of silence |
 * | -------- | ------------------------------------------- | --------------------------------------- | -------------- |
 * | free     | shut-out, or paused if silent for 2 s       | shut-out if it did so during the stop   |                |
 * | shut-out |                                             |                                         | paused         |
 * | paused   |                                             | free, or shut-out if it never paused    |                |
 */
type State = 'free' | 'shut-out' | 'paused';

/**
 * What a command asks for. `hold` asks a joint to stay where it already is. That counts as rest for now, but the same
 * command would move the joint if it sagged during a stop.
 */
export type Demand = 'rest' | 'hold' | 'motion';

interface Sender {
  readonly topic: string;
  readonly sender: string;
  state: State;
  /** When the sender's last command arrived, and when that command was sent. */
  heardAt: number;
  sentAt: number;
  meta?: Meta;
  shutOutAt: number;
}

type LockContext = Pick<
  Context<typeof topics.shutOut, typeof topics.shutOut>,
  'now' | 'role' | 'after' | 'on' | 'publish'
>;
type Origin = Pick<Delivery, 'name' | 'sender' | 'meta' | 'delayMs'>;

/**
 * Keeps motors from starting by themselves when a stop ends. A sender that kept commanding through the stop
 * is shut out until it has been at rest, or silent for two seconds with its link up.
 */
export class RestLock {
  readonly target: string;
  readonly #context: LockContext;
  readonly #onChange: () => void;
  readonly #senders = new Map<string, Sender>();
  readonly #startedAt: number;
  /** The senders heard within STREAM_GAP_MS of the start. */
  readonly #heardEarly = new Set<string>();
  #stopInForce = false;
  #stopEndedAt = -Infinity;
  #releasedAt = -Infinity;
  #reporting = false;
  #echo = { at: -Infinity, unbrokenSince: Infinity };

  /**
   * `target` names the motors that this lock guards. `onChange` is called when a command, or a silence, has changed
   * `shutOut()`.
   */
  constructor(context: LockContext, target: string, onChange: () => void = () => {}) {
    this.#context = context;
    this.target = target;
    this.#onChange = onChange;
    this.#startedAt = context.now();
    context.on(gradually(topics.shutOut), () => this.#onEcho());
  }

  shutOut(): ShutOut[] {
    return [...this.#senders.values()]
      .filter(({ state }) => state === 'shut-out')
      .map(({ topic, sender }) => ({ topic, sender, target: this.target }));
  }

  /** Call it with every command, the late and refused ones too. Returns whether its sender may move anything. */
  hear(origin: Origin, demand: Demand): boolean {
    const key = keyOf(origin.name, origin.sender);
    const wasShutOut = this.#senders.get(key)?.state === 'shut-out';
    if (demand === 'rest' || (demand === 'hold' && !this.#stopInForce)) this.#senders.delete(key);
    if (this.#missedItsStream(key) && demand === 'motion') this.shut(origin);
    const isShutOut = demand !== 'rest' && this.#hearMotion(origin) === 'shut-out';
    if (isShutOut !== wasShutOut) this.#onChange();
    return !isShutOut;
  }

  /** Shuts out one sender, for a reason that applies to that sender alone. */
  shut({ name, sender }: Origin): void {
    this.#shut(this.#entryOf(name, sender));
  }

  isShutOutOn(names: readonly string[]): boolean {
    return [...this.#senders.values()].some(
      ({ state, topic }) => state === 'shut-out' && names.includes(topic),
    );
  }

  /**
   * Whether an allowed sender has asked for motion on one of these topics, within `withinMs` and since the last stop.
   */
  isAskedOn(names: readonly string[], withinMs: number): boolean {
    const since = Math.max(this.#context.now() - withinMs, this.#releasedAt);
    return [...this.#senders.values()].some(
      ({ state, topic, heardAt }) => state === 'free' && heardAt >= since && names.includes(topic),
    );
  }

  /** Sets whether a stop that shuts senders out is in force. */
  setStop(inForce: boolean): void {
    if (inForce === this.#stopInForce) return;
    this.#stopInForce = inForce;
    const now = this.#context.now();
    if (!inForce) {
      this.#stopEndedAt = now;
      this.#releasedAt = now;
      return;
    }
    // While cut off from the bus, this service cannot know which senders have fallen silent.
    const listening = this.#context.role() !== 'cut-off';
    for (const entry of this.#senders.values()) {
      if (entry.state !== 'free') continue;
      if (listening && now - entry.heardAt >= REST_SILENCE_MS) entry.state = 'paused';
      else this.#shut(entry);
    }
  }

  /** Call it when the motors may move again. After an e-stop, that can be later than the hardware's recovery. */
  released(): void {
    this.#releasedAt = this.#context.now();
  }

  /** Shuts out these senders as well, such as those that an earlier process had shut out. */
  include(senders: readonly ShutOut[]): void {
    for (const { topic, sender, target } of senders) {
      if (target === this.target) this.#shut(this.#entryOf(topic, sender));
    }
  }

  /** Replaces a standby's list with the active instance's. */
  adopt(senders: readonly ShutOut[]): void {
    for (const entry of this.#senders.values()) if (entry.state === 'shut-out') entry.state = 'paused';
    this.include(senders);
  }

  /**
   * True for a sender's first command just after start-up, if a stop has already ended. So short a stop can fall
   * between two commands of a stream, and the sender must still be shut out.
   */
  #missedItsStream(key: string): boolean {
    if (this.#context.now() - this.#startedAt > STREAM_GAP_MS || this.#heardEarly.has(key)) return false;
    this.#heardEarly.add(key);
    return this.#stopEndedAt >= this.#startedAt;
  }

  #hearMotion({ name, sender, meta, delayMs = 0 }: Origin): State {
    const heardAt = this.#context.now();
    const sentAt = heardAt - delayMs;
    const entry = this.#entryOf(name, sender);
    if (entry.state === 'shut-out' && this.#hasFallenSilent(entry)) entry.state = 'paused';
    const keptCommanding = entry.state === 'paused' && !this.#trulyPaused(entry, sentAt, meta);
    if (keptCommanding || this.#stopInForce || sentAt < this.#stopEndedAt) this.#shut(entry);
    else if (entry.state === 'paused') entry.state = 'free';
    entry.heardAt = heardAt;
    entry.sentAt = sentAt;
    entry.meta = meta;
    return entry.state;
  }

  #entryOf(topic: string, sender: string): Sender {
    const known = this.#senders.get(keyOf(topic, sender));
    if (known) return known;
    if (this.#senders.size >= MAX_SENDERS) this.#forgetOne();
    const now = this.#context.now();
    const entry: Sender = { topic, sender, state: 'free', heardAt: now, sentAt: now, shutOutAt: -Infinity };
    this.#senders.set(keyOf(topic, sender), entry);
    return entry;
  }

  /** Forgets the sender that has been silent for longest, preferring one that is not shut out. */
  #forgetOne(): void {
    const isShutOut = ({ state }: Sender): number => Number(state === 'shut-out');
    const [first] = [...this.#senders].toSorted(
      ([, a], [, b]) => isShutOut(a) - isShutOut(b) || a.heardAt - b.heardAt,
    );
    if (first) this.#senders.delete(first[0]);
  }

  #shut(entry: Sender): void {
    const now = this.#context.now();
    if (entry.state !== 'shut-out') entry.shutOutAt = now;
    entry.state = 'shut-out';
    if (this.#reporting) return;
    this.#reporting = true;
    this.#echo = { at: now, unbrokenSince: now };
    this.#context.after(0, () => this.#report());
  }

  #hasFallenSilent({ heardAt }: Sender): boolean {
    const now = this.#context.now();
    const { at, unbrokenSince } = this.#echo;
    return now - at <= MAX_ECHO_GAP_MS && now - Math.max(heardAt, unbrokenSince) >= REST_SILENCE_MS;
  }

  /** Whether the sender really paused, or only lost its link. Only its next command shows which. */
  #trulyPaused(entry: Sender, sentAt: number, meta: Meta | undefined): boolean {
    const pauseMs = sentAt - entry.sentAt;
    const wasHeldUp = pauseMs < REST_SILENCE_MS - STREAM_GAP_MS;
    // If this sender is known only from before a restart, all its messages count as missed.
    const missed = (meta?.seq ?? NaN) - (entry.meta?.seq ?? 0) - 1;
    const wasLost = missed >= pauseMs / STREAM_GAP_MS;
    const wasRestarted = entry.meta !== undefined && meta?.source !== entry.meta.source;
    // A relaying service that goes silent when the stop begins, and resumes when it ends, has not really paused.
    const wasWaiting =
      Math.abs(entry.sentAt - entry.shutOutAt) < STREAM_GAP_MS && sentAt - this.#releasedAt < STREAM_GAP_MS;
    return !(wasHeldUp || wasLost || wasRestarted || wasWaiting);
  }

  #report(): void {
    const senders = this.shutOut();
    this.#context.publish(topics.shutOut, { target: this.target, senders });
    this.#reporting = senders.length > 0;
    if (this.#reporting) this.#context.after(SHUT_OUT_REPORT_MS, () => this.#report());
  }

  #onEcho(): void {
    const now = this.#context.now();
    const { at, unbrokenSince } = this.#echo;
    this.#echo = { at: now, unbrokenSince: now - at > MAX_ECHO_GAP_MS ? now : unbrokenSince };
    const silent = [...this.#senders.values()].filter(
      (entry) => entry.state === 'shut-out' && this.#hasFallenSilent(entry),
    );
    for (const entry of silent) entry.state = 'paused';
    if (silent.length > 0) this.#onChange();
  }
}

function keyOf(topic: string, sender: string): string {
  return `${topic} ${sender}`;
}

/** Returns a function that tells whether the CAN driver has shut out a sender on a topic. */
export function watchShutOut(
  context: Pick<Context<typeof topics.safetyState, never>, 'on'>,
): (topic: string, sender: string) => boolean {
  let shutOut: readonly ShutOut[] = [];
  context.on(topics.safetyState, (state) => void (shutOut = state.shut_out));
  return (topic, sender) => shutOut.some((each) => each.topic === topic && each.sender === sender);
}
