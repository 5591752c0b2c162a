import type { Config } from '@swervebus/config';
import type { DraftOf, LongList, MessageOf, Meta, Refusal, Request, ros, Topic } from '@swervebus/messages';
import type * as z from 'zod';
import type { Cancel, Watchdog } from '../time/clock.ts';
import type { LinkHealth } from '../connection/link-monitor.ts';
import type { Logger } from '../log.ts';
import type { Store } from '../storage/store.ts';

/**
 * - active: its messages go out.
 * - standby: it hears everything and keeps its state, but publishes nothing and must leave its device alone.
 * - cut-off: it has lost the bus, cannot know who is active, and must keep its device safe by itself.
 */
export type Role = 'active' | 'standby' | 'cut-off';

/** How a message came. */
export interface Delivery {
  /** Its topic, below the namespace. */
  readonly name: string;
  /** What stood in the topic's placeholders. */
  readonly params: readonly string[];
  /** Identifies the sender. An instance and its standby count as one sender, as do all messages with no `meta`. */
  readonly sender: string;
  readonly meta?: Meta;
  /** The broker had retained this message, so it may be old. */
  readonly retained: boolean;
  /** It carries this actor's own `meta`. */
  readonly own: boolean;
  /** How much longer it took than the fastest message from its source. 0 for one with no `meta`. */
  readonly delayMs?: number;
  /** Arrival time, for a long payload that was read `gradually`. */
  readonly arrivedAt?: number;
  /** The items of the long list in such a payload. */
  readonly longList?: LongList;
}

export interface PublishOptions {
  /** For an actor that relays other senders: adds `meta` that tells this sender from the others. */
  readonly onBehalfOf?: string;
}

/** One line of `diagnostics`. */
export interface Diagnosis {
  /** A device or part. If left out, the diagnosis is about the service itself, and an error fails the health check. */
  readonly name?: string;
  readonly level: 'ok' | 'warn' | 'error';
  readonly message: string;
  readonly hardwareId?: string;
  readonly values?: Readonly<Record<string, string | number | boolean | undefined>>;
}

export type Handler<T extends Topic> = (message: MessageOf<T>, delivery: Delivery) => void;
/** `payload` is valid only during the call. Copy it to read it later. */
export type Gate = (payload: Uint8Array, read: (payload: Uint8Array) => void) => void;
export type Answer<R extends Request> = z.input<R['answer']>;
export type Server<R extends Request> = (
  ask: z.output<R['ask']>,
  delivery: Delivery,
) => Answer<R> | Promise<Answer<R>>;

/** Everything an actor may touch. Its handlers run one at a time, and its timers end when it stops. */
export interface Context<Reads extends Topic = Topic, Writes extends Topic = Topic> {
  readonly config: Config;
  readonly log: Logger;
  readonly store: Store;

  /** Monotonic ms. It stands still during a handler, so output is as old as the input that caused it. */
  now(): number;
  /** The time of day, for a header. */
  stamp(): ros.Time;
  role(): Role;
  /** Starts to measure the link to the broker, and to replace a connection that has gone silent. */
  watchLink(): LinkHealth;

  /**
   * The handler gets only valid messages, and only fresh commands. It may throw a Refusal.
   * `onLate` hears of the commands that were dropped as late, and must not act on them.
   */
  on<T extends Reads>(topic: T, handler: Handler<T>, onLate?: Handler<T>): Cancel;
  /** Like `on`, but each payload first goes unread to `gate`, which calls `read` on it now, later or never. */
  onGated<T extends Reads>(topic: T, gate: Gate, handler: Handler<T>): Cancel;
  /** For monitoring: the handler gets every valid message, even a late one. Invalid messages are not reported. */
  watch<T extends Reads>(topic: T, handler: Handler<T>): Cancel;
  /** Every payload in the namespace, unread. */
  tap(handler: (name: string, payload: Uint8Array, retained: boolean) => void): Cancel;
  /** Validates and sends. While the broker is away, only state and the e-stop are kept for later. */
  publish<T extends Writes>(topic: T, message: DraftOf<T>, options?: PublishOptions): void;
  /** Sends an object's JSON on behalf of another sender, unchecked. It must be valid, and must not latch the e-stop. */
  relay(topic: Writes, json: string, onBehalfOf?: string): void;
  /** Whether a payload ends in this actor's own `meta`. It costs the same however long the payload is. */
  isOwn(payload: Uint8Array): boolean;
  /** Removes a topic's retained message from the broker. */
  clear(topic: Reads | Writes): void;
  /** Reports on `errors` without leaving the handler. */
  refuse(name: string, refusal: Refusal): void;

  /** Answers a request. What the handler throws becomes the reply's `error`. */
  serve<R extends Request>(request: R, server: Server<R>): Cancel;
  /** Rejects with the server's error, or when no reply comes in time (5 s by default). */
  call<R extends Request>(
    request: R,
    ask: z.input<R['ask']>,
    timeoutMs?: number,
  ): Promise<z.output<R['answer']>>;

  after(ms: number, run: () => void): Cancel;
  every(periodMs: number, run: () => void): Cancel;
  watchdog(timeoutMs: number, expire: () => void): Watchdog;
  /** Runs a device's callback like any other handler. */
  turn(run: () => void): void;

  /** Adds a source of diagnostics. `report` is called once a second. */
  diagnose(report: () => readonly Diagnosis[]): Cancel;
  /** Runs at shutdown, while messages still go out. */
  onStop(run: () => void | Promise<void>): void;
}

export interface Actor<Reads extends Topic = Topic, Writes extends Topic = Topic> {
  /** The service's name, as in `status/<service>/<instance>`. */
  readonly name: string;
  readonly reads: readonly Reads[];
  readonly writes: readonly Writes[];
  /** One instance in each group is active. Defaults to the service's name; false makes every instance active. */
  readonly standbyGroup?: string | false;
  start(context: Context<Reads, Writes>): void;
}

export function defineActor<Reads extends Topic = never, Writes extends Topic = never>(
  actor: Actor<Reads, Writes>,
): Actor<Reads, Writes> {
  return actor;
}
