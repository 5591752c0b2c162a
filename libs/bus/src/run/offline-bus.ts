import type { Config } from '@swervebus/config';
import type { Actor, Context } from '../actor/actor.ts';
import { ActorContext } from '../actor/actor-context.ts';
import { silentLogger, type Logger } from '../log.ts';
import { memoryStore, type Store } from '../storage/store.ts';
import { VirtualClock } from '../time/virtual-clock.ts';

export interface OfflineOptions {
  /** Receives the actor's output instead of the other actors, so that each actor can be fed from a recording alone. */
  readonly divert?: (name: string, payload: string, retain: boolean) => void;
  readonly store?: Store;
  readonly log?: Logger;
}

/** Runs actors with no broker, on a clock that moves only when told to. Messages take no time. */
export class OfflineBus {
  readonly clock: VirtualClock;
  readonly #config: Config;
  readonly #contexts: ActorContext[] = [];

  constructor(config: Config, clock: VirtualClock = new VirtualClock()) {
    this.#config = config;
    this.clock = clock;
  }

  /** Starts an actor, and returns its context. */
  add(actor: Actor, { divert, store = memoryStore(), log = silentLogger }: OfflineOptions = {}): Context {
    const source = `${actor.name}@offline#${this.#contexts.length}.`;
    const context = new ActorContext(actor, {
      config: this.#config,
      clock: this.clock,
      log,
      store,
      transport: {
        source: () => source,
        role: () => 'active',
        caughtUp: () => true,
        send: ({ name }, payload, retain) => {
          if (divert) divert(name, payload, retain);
          // Through a timer, so that a handler ends before the next begins.
          else this.clock.after(0, () => this.deliver(name, Buffer.from(payload)));
        },
        subscribe() {},
        unsubscribe() {},
      },
    });
    this.#contexts.push(context);
    actor.start(context);
    return context;
  }

  /** Hands a message to every actor, now. */
  deliver(name: string, payload: Uint8Array, retained: boolean = false): void {
    for (const context of this.#contexts) context.deliver(name, payload, retained);
  }
}
