import { maxAgeMs, type Config } from '@swervebus/config';
import {
  decode,
  encode,
  isLong,
  Refusal,
  ros,
  topics,
  tryDecode,
  validate,
  type DraftOf,
  type Meta,
  type Request,
  type Topic,
} from '@swervebus/messages';
import type * as z from 'zod';
import type {
  Actor,
  Context,
  Delivery,
  Diagnosis,
  Gate,
  Handler,
  PublishOptions,
  Role,
  Server,
} from './actor.ts';
import { every, watchdog, type Cancel, type Clock, type Watchdog } from '../time/clock.ts';
import { answerClockProbes, ClockProber } from '../safety/clock-probes.ts';
import { DELAYED, DelayMeter } from '../safety/delay-meter.ts';
import { LinkMonitor, type LinkHealth } from '../connection/link-monitor.ts';
import { messageOf, type Logger } from '../log.ts';
import { LongPayloads } from './long-payloads.ts';
import { MetaStamper } from './meta-stamper.ts';
import { RefusalReporter } from './refusals.ts';
import { call, serve } from './requests.ts';
import { appendMeta, endsInMetaOf } from './unread-payload.ts';
import { Subscriptions, type Receiver } from './subscriptions.ts';
import type { Store } from '../storage/store.ts';
import type { Transport } from './transport.ts';
import { ActorClock } from './actor-clock.ts';

export interface ActorContextParts {
  readonly config: Config;
  readonly clock: Clock;
  readonly transport: Transport;
  readonly log: Logger;
  readonly store: Store;
}

interface RejectionHandlers<T extends Topic> {
  readonly onLate?: Handler<T>;
  readonly onRefused?: (payload: Uint8Array, refusal: Refusal) => void;
}

interface LongDelivery extends Pick<Delivery, 'arrivedAt' | 'longList'> {
  /** Time spent queued behind other long payloads. It counts as delay; the time spent parsing does not. */
  readonly waitedMs: number;
}

/** Commands and requests carry `meta`, so that their receiver can tell how old they are. */
const carriesMeta = ({ kind }: Topic): boolean => kind === 'command' || kind === 'request';

/** In plain JavaScript it is easy to give a timer's arguments in the order of `setTimeout`. */
function callback(timer: string, run: () => void): () => void {
  if (typeof run === 'function') return run;
  throw new TypeError(`${timer} takes the time first, as in context.${timer}(500, () => {…})`);
}

export function standbyGroupOf(actor: Pick<Actor, 'name' | 'standbyGroup'>): string | undefined {
  return actor.standbyGroup === false ? undefined : (actor.standbyGroup ?? actor.name);
}

/** The Context that an actor is given. It validates what comes in and goes out, and drops late commands. */
export class ActorContext implements Context {
  readonly config: Config;
  readonly log: Logger;
  readonly store: Store;
  /** Messages so far, by direction. */
  readonly counts: { received: number; sent: number } = { received: 0, sent: 0 };
  readonly refusals: RefusalReporter;

  readonly #transport: Transport;
  readonly #stamper: MetaStamper;
  readonly #clock: ActorClock;
  readonly #subscriptions: Subscriptions;
  readonly #longPayloads: LongPayloads;
  readonly #delays = new DelayMeter();
  readonly #reporters = new Set<() => readonly Diagnosis[]>();
  readonly #stopHandlers: (() => void | Promise<void>)[] = [];
  #prober?: ClockProber;
  #linkMonitor?: LinkMonitor;
  #calls = 0;

  constructor(
    actor: Pick<Actor, 'name' | 'standbyGroup'>,
    { config, clock, transport, log, store }: ActorContextParts,
  ) {
    this.config = config;
    this.log = log;
    this.store = store;
    this.refusals = new RefusalReporter(actor.name);
    this.#transport = transport;
    this.#stamper = new MetaStamper(actor.name, standbyGroupOf(actor));
    this.#subscriptions = new Subscriptions(transport);
    this.#clock = new ActorClock(clock, (error) => this.#fail('', error));
    this.#longPayloads = new LongPayloads(this.#clock);
  }

  /** The transport calls this with each message. */
  deliver(name: string, payload: Uint8Array, retained: boolean): void {
    this.counts.received++;
    this.#clock.run(() => this.#subscriptions.dispatch(name, payload, retained));
  }

  /** Lets the receivers of this actor's commands check its clock. */
  answerClockProbes(): void {
    answerClockProbes(this, () => this.#transport.source());
  }

  /** Checks the clocks of those who send commands to this actor. Needs a login that may publish. */
  probeClocks(): void {
    this.#prober ??= new ClockProber(this, this.#delays, this.#transport.source());
  }

  watchLink(): LinkHealth {
    return (this.#linkMonitor ??= new LinkMonitor(this, this.#transport.connection));
  }

  diagnoses(): Diagnosis[] {
    const all: Diagnosis[] = [];
    for (const report of this.#reporters) this.turn(() => all.push(...report()));
    return all;
  }

  async stop(): Promise<void> {
    this.#clock.stop();
    for (const run of this.#stopHandlers.splice(0).reverse()) {
      try {
        await run();
      } catch (error) {
        this.log.error(`while stopping: ${messageOf(error)}`);
      }
    }
    await this.store.flush();
  }

  now(): number {
    return this.#clock.now();
  }

  stamp(): ros.Time {
    return ros.timeFromMs(this.#clock.wall());
  }

  role(): Role {
    return this.#transport.role();
  }

  on<T extends Topic>(topic: T, handler: Handler<T>, onLate?: Handler<T>): Cancel {
    return this.listen(topic, handler, { onLate });
  }

  /** Like `on`, and tells `onRefused` of each payload that did not reach the handler. */
  listen<T extends Topic>(topic: T, handler: Handler<T>, rejects: RejectionHandlers<T>): Cancel {
    return this.#subscriptions.add(topic.name, this.#reader(topic, handler, rejects));
  }

  onGated<T extends Topic>(topic: T, gate: Gate, handler: Handler<T>): Cancel {
    const read = this.#reader(topic, handler, {});
    return this.#subscriptions.add(topic.name, (name, payload, retained, params) =>
      gate(payload, (kept) => read(name, kept, retained, params)),
    );
  }

  #reader<T extends Topic>(
    topic: T,
    handler: Handler<T>,
    { onLate, onRefused }: RejectionHandlers<T>,
  ): Receiver {
    return (name, payload, retained, params) => {
      // An empty payload is how MQTT clears a retained message.
      if (payload.length === 0 && topic.qos === 1) return;
      const refuse = (error: unknown): void => {
        if (error instanceof Refusal) onRefused?.(payload, error);
        this.#fail(name, error);
      };
      const read = (bytes: Uint8Array, long?: LongDelivery): void => {
        try {
          const { message, meta, refusal } = decode(topic, bytes);
          const delivery = this.#delivery(name, params, retained, meta, long);
          if (meta?.source !== undefined && meta.t !== undefined && !retained && carriesMeta(topic))
            this.#prober?.heard(meta.source, delivery.delayMs ?? 0);
          const stale = topic.latches?.(message) ? undefined : this.#whyStale(topic, delivery);
          if (stale) {
            if (!retained) onLate?.(message, delivery);
            throw stale;
          }
          handler(message, delivery);
          if (refusal) this.refuse(name, refusal);
        } catch (error) {
          refuse(error);
        }
      };
      if (!isLong(topic, payload)) return read(payload);
      const arrivedAt = this.now();
      this.#longPayloads.add({
        payload,
        listPath: topic.gradual?.listPath,
        read: ({ rest, longList }, waitedMs) => read(rest, { arrivedAt, longList, waitedMs }),
        refuse,
      });
    };
  }

  watch<T extends Topic>(topic: T, handler: Handler<T>): Cancel {
    return this.#subscriptions.add(topic.name, (name, payload, retained, params) => {
      const envelope = tryDecode(topic, payload);
      if (envelope) handler(envelope.message, this.#delivery(name, params, retained, envelope.meta));
    });
  }

  tap(handler: (name: string, payload: Uint8Array, retained: boolean) => void): Cancel {
    return this.#subscriptions.add('{name...}', (name, payload, retained) =>
      handler(name, payload, retained),
    );
  }

  publish<T extends Topic>(topic: T, draft: DraftOf<T>, { onBehalfOf }: PublishOptions = {}): void {
    if (topic.name.includes('{')) throw new Error(`fill in ${topic.name} with at() before publishing`);
    const message = this.#validOutput(topic, draft);
    const withMeta = carriesMeta(topic) || onBehalfOf !== undefined;
    const payload = encode(message, withMeta ? this.#meta(onBehalfOf) : undefined);
    this.counts.sent++;
    this.#transport.send(topic, payload, topic.retain || (topic.latches?.(message) ?? false));
  }

  relay(topic: Topic, json: string, onBehalfOf?: string): void {
    const withMeta = carriesMeta(topic) || onBehalfOf !== undefined;
    this.counts.sent++;
    this.#transport.send(topic, withMeta ? appendMeta(json, this.#meta(onBehalfOf)) : json, topic.retain);
  }

  isOwn(payload: Uint8Array): boolean {
    return endsInMetaOf(payload, this.#transport.source());
  }

  clear(topic: Topic): void {
    this.#transport.send(topic, '', true);
  }

  refuse(name: string, refusal: Refusal): void {
    this.#report(name, refusal, ({ topic, field, cause }) =>
      this.log.warn(`refused: ${cause}`, { topic, field }),
    );
  }

  /** Both the log and `errors` keep to the rate limit. */
  #report(name: string, refusal: Refusal, log: (report: DraftOf<typeof topics.errors>) => void): void {
    const report = this.refusals.report(name && `${this.config.namespace}/${name}`, refusal, this.now());
    if (!report) return;
    log(report);
    // Reporting a bad message on `errors` to `errors` could loop for ever.
    if (name !== topics.errors.name) this.publish(topics.errors, report);
  }

  serve<R extends Request>(request: R, server: Server<R>): Cancel {
    return serve(this, request, server);
  }

  call<R extends Request>(
    request: R,
    ask: z.input<R['ask']>,
    timeoutMs: number = 5000,
  ): Promise<z.output<R['answer']>> {
    return call(this, request, ask, `${this.#transport.source().slice(-100)}:${++this.#calls}`, timeoutMs);
  }

  after(ms: number, run: () => void): Cancel {
    return this.#clock.after(ms, callback('after', run));
  }

  every(periodMs: number, run: () => void): Cancel {
    return every(this.#clock, periodMs, callback('every', run));
  }

  watchdog(timeoutMs: number, expire: () => void): Watchdog {
    return watchdog(this.#clock, timeoutMs, callback('watchdog', expire));
  }

  turn(run: () => void): void {
    this.#clock.run(run);
  }

  diagnose(report: () => readonly Diagnosis[]): Cancel {
    this.#reporters.add(report);
    return () => void this.#reporters.delete(report);
  }

  onStop(run: () => void | Promise<void>): void {
    this.#stopHandlers.push(run);
  }

  #delivery(
    name: string,
    params: readonly string[],
    retained: boolean,
    meta: Meta | undefined,
    long?: LongDelivery,
  ): Delivery {
    const sender = meta?.group ?? meta?.source ?? 'anonymous';
    const own = meta?.source?.startsWith(this.#transport.source()) ?? false;
    const delayMs = retained ? 0 : this.#delayOf(meta, long?.arrivedAt) + (long?.waitedMs ?? 0);
    const delivery = { name, params, sender, meta, retained, own, delayMs };
    return long ? { ...delivery, arrivedAt: long.arrivedAt, longList: long.longList } : delivery;
  }

  #delayOf({ source, t }: Meta = {}, arrivedAt: number = this.now()): number {
    return source === undefined || t === undefined ? 0 : this.#delays.measure(source, t, arrivedAt);
  }

  #whyStale({ kind }: Topic, { retained, meta, delayMs = 0 }: Delivery): Refusal | undefined {
    const limit = maxAgeMs(this.config, kind);
    if (limit === undefined) return undefined;
    if (retained) return new Refusal(`a retained ${kind} is stale, and is never acted on`);
    if (delayMs > limit) {
      const cause = `${DELAYED} ${Math.round(delayMs)} ms, and the limit is ${limit} ms`;
      const advice = this.#prober?.adviceFor(meta?.source ?? '');
      return new Refusal(advice ? `${cause}. ${advice}` : cause, 'meta.t');
    }
    if (kind === 'command' && !this.#transport.caughtUp())
      return new Refusal('stale: it may have waited while this service was stalled or connecting');
    return undefined;
  }

  #meta(onBehalfOf: string | undefined): Meta {
    return this.#stamper.next(this.#transport.source(), this.now(), onBehalfOf);
  }

  #validOutput(topic: Topic, draft: unknown): unknown {
    try {
      return validate(topic.schema, draft);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      throw new Refusal(`cannot publish on ${topic.name}: ${error.message}`, error.field);
    }
  }

  #fail(name: string, error: unknown): void {
    if (error instanceof Refusal) return this.refuse(name, error);
    const stack = error instanceof Error ? error.stack : undefined;
    this.#report(name, new Refusal(`internal error: ${messageOf(error)}`), ({ topic }) =>
      this.log.error(`a handler threw: ${messageOf(error)}`, { topic, stack }),
    );
  }
}
