import { filterOf, matcherOf } from '@swervebus/messages';
import type { Cancel } from '../time/clock.ts';
import type { Transport } from './transport.ts';

export type Receiver = (name: string, payload: Uint8Array, retained: boolean, params: string[]) => void;

interface Route {
  readonly filter: string;
  readonly match: (name: string) => string[] | undefined;
  readonly receive: Receiver;
}

const MAX_CACHED_NAMES = 1024;

/** Hands each incoming message to whoever listens for its name, and keeps the subscriptions in step. */
export class Subscriptions {
  readonly #transport: Pick<Transport, 'subscribe' | 'unsubscribe'>;
  readonly #routes = new Set<Route>();
  readonly #byName = new Map<string, { route: Route; params: string[] }[]>();

  constructor(transport: Pick<Transport, 'subscribe' | 'unsubscribe'>) {
    this.#transport = transport;
  }

  add(pattern: string, receive: Receiver): Cancel {
    const route = { filter: filterOf(pattern), match: matcherOf(pattern), receive };
    this.#routes.add(route);
    this.#byName.clear();
    this.#transport.subscribe(route.filter);
    return () => {
      if (!this.#routes.delete(route)) return;
      this.#byName.clear();
      if (![...this.#routes].some(({ filter }) => filter === route.filter))
        this.#transport.unsubscribe(route.filter);
    };
  }

  dispatch(name: string, payload: Uint8Array, retained: boolean): void {
    for (const { route, params } of this.#matches(name)) {
      if (this.#routes.has(route)) route.receive(name, payload, retained, params);
    }
  }

  #matches(name: string): { route: Route; params: string[] }[] {
    let matches = this.#byName.get(name);
    if (!matches) {
      matches = [...this.#routes].flatMap((route) => {
        const params = route.match(name);
        return params ? { route, params } : [];
      });
      if (this.#byName.size >= MAX_CACHED_NAMES) this.#byName.clear();
      this.#byName.set(name, matches);
    }
    return matches;
  }
}
