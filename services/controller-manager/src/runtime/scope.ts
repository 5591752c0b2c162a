import { SHUT_OUT_CAUSE, type Cancel, type Context, type Delivery, type Logger } from '@swervebus/bus';
import { Refusal, renamed, type Request, type Topic } from '@swervebus/messages';
import { joinName, type Names } from '../setup/names.ts';
import type { Joint, PartBus, PartContext } from '../part.ts';

/** What the manager shares with each controller and hardware component. */
export interface Surroundings {
  readonly context: Context;
  readonly names: Names;
  readonly updateRate: number;
  readonly joints: ReadonlyMap<string, Joint>;
  readonly stopped: () => string | undefined;
}

/** The controller or component that a scope is for. */
interface Owner {
  /** Why a command cannot be taken now. */
  readonly refusal?: () => string | undefined;
  /** Called for every command, accepted or not. Returns whether the sender may move anything. */
  readonly admits?: (message: unknown, delivery: Delivery) => boolean;
  /**
   * Called when one of the owner's timers, handlers or reports throws. This counts like an error in the control loop.
   */
  readonly fail?: (error: unknown) => void;
}

/** One owner's access to the bus, with remappings applied. Everything that it started can be cancelled at once. */
export class Scope {
  readonly bus: PartBus;
  readonly #names: Names;
  readonly #cancels = new Set<Cancel>();
  #ended = false;

  constructor(context: Context, names: Names, { refusal, admits, fail }: Owner = {}) {
    this.#names = names;
    const guarded = <Result>(run: () => Result): Result | undefined => {
      try {
        return run();
      } catch (error) {
        if (!fail || error instanceof Refusal) throw error;
        fail(error);
        return undefined;
      }
    };
    this.bus = {
      now: () => context.now(),
      stamp: () => context.stamp(),
      role: () => context.role(),
      refuse: (name, cause) => context.refuse(names.remap(name), cause),
      publish: (topic, message, options) => {
        if (!this.#ended) context.publish(this.#remapped(topic), message, options);
      },
      on: (topic, handler) => {
        const moves = topic.kind === 'command' && !topic.latches;
        const onFresh: typeof handler = (message, delivery) => {
          const shutOut = moves && admits?.(message, delivery) === false;
          const cause = moves ? refusal?.() : undefined;
          if (cause !== undefined || shutOut) throw new Refusal(cause ?? SHUT_OUT_CAUSE);
          guarded(() => handler(message, delivery));
        };
        return this.#keep(context.on(this.#remapped(topic), onFresh, moves ? admits : undefined));
      },
      serve: (request, server) => this.#keep(context.serve(this.#remappedRequest(request), server)),
      after: (ms, run) => {
        const cancel = this.#keep(context.after(ms, () => (cancel(), guarded(run))));
        return cancel;
      },
      every: (ms, run) => this.#keep(context.every(ms, () => guarded(run))),
      watchdog: (ms, expire) => {
        const watchdog = context.watchdog(ms, () => guarded(expire));
        this.#keep(() => watchdog.cancel());
        return watchdog;
      },
      diagnose: (report) => this.#keep(context.diagnose(() => guarded(report) ?? [])),
    };
  }

  end(): void {
    this.#ended = true;
    for (const cancel of this.#cancels) cancel();
    this.#cancels.clear();
  }

  #keep(cancel: Cancel): Cancel {
    this.#cancels.add(cancel);
    return () => {
      this.#cancels.delete(cancel);
      cancel();
    };
  }

  #remapped<T extends Topic>(topic: T): T {
    const name = this.#names.remap(topic.name);
    return name === topic.name ? topic : renamed(topic, name);
  }

  #remappedRequest<R extends Request>(request: R): R {
    return {
      ...request,
      request: this.#remapped(request.request),
      response: this.#remapped(request.response),
    };
  }
}

export function partContext(
  { context, names, joints, stopped }: Surroundings,
  { bus }: Scope,
  part: { readonly name: string; readonly namespace: string; readonly updateRate: number },
): PartContext {
  const name = joinName(part.namespace, part.name);
  const logAt =
    (level: keyof Logger): Logger[typeof level] =>
    (message, fields) =>
      context.log[level](`${name}: ${message}`, fields);
  return {
    ...bus,
    config: context.config,
    log: { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') },
    name,
    updateRate: part.updateRate,
    joints,
    inNamespace: (topic) => renamed(topic, joinName(part.namespace, topic.name)),
    remapped: (topic) => names.remap(topic.name),
    stopped,
  };
}
