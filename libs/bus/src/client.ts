import type { Context } from './actor.ts';
import { systemClock } from './clock.ts';
import type { Environment } from './environment.ts';
import { Host } from './host.ts';
import { newInstanceName, newSource } from './identity.ts';
import { Link } from './link.ts';
import { createLogger } from './log.ts';
import { memoryStore } from './store.ts';
import type { Transport } from './transport.ts';

/** A tool's connection to the bus: an actor's Context, with no presence, standby or diagnostics. */
export interface Client extends Context {
  /** Sends a payload as it is. */
  publishRaw(name: string, payload: string | Buffer, retain?: boolean): void;
  /** Resolves once the broker has read everything sent so far. Rejects if it has hung up, as it does on a forbidden write. */
  flush(): Promise<void>;
  close(): Promise<void>;
}

export class LoginRefused extends Error {}

/** Connects as `name`. Rejects if the first attempt fails; after that it reconnects by itself. */
export function connectClient(name: string, environment: Environment): Promise<Client> {
  const { config } = environment;
  const log = createLogger(name);
  const instance = newInstanceName();
  const source = newSource(name, instance);

  return new Promise((resolve, reject) => {
    let state: 'connecting' | 'up' | 'down' = 'connecting';
    const link = new Link({
      environment,
      clientId: `${config.namespace}:${name}:${instance}`,
      onMessage: (topic, payload, retained) => host.deliver(topic, payload, retained),
      onUp() {
        state = 'up';
        resolve(client);
      },
      onDown(reason, loginRefused) {
        if (state === 'connecting') {
          void link.close();
          const { label } = link.address;
          reject(
            loginRefused
              ? new LoginRefused(`the broker at ${label} refused the login (${reason})`)
              : new Error(`cannot reach the broker at ${label}: ${reason}`),
          );
        } else if (state === 'up') {
          state = 'down';
          log.warn(`lost the broker at ${link.address.label}: ${reason}`);
        }
      },
    });
    const transport: Transport = {
      source: () => source,
      role: () => (link.connected ? 'active' : 'cut-off'),
      caughtUp: () => true,
      connection: link,
      // A tool's login may not write `errors`, and its user reads the log.
      send(topic, payload, retain) {
        if (topic.name !== 'errors') link.publish(topic.name, payload, retain);
      },
      subscribe: (filter) => link.subscribe(filter),
      unsubscribe: (filter) => link.unsubscribe(filter),
    };
    const host = new Host(
      { name, standbyGroup: false },
      { config, log, transport, clock: systemClock, store: memoryStore() },
    );
    const client: Client = Object.assign(host, {
      publishRaw: (topic: string, payload: string | Buffer, retain = false): void =>
        link.publish(topic, payload, retain),
      flush: (): Promise<void> => link.flush(),
      async close(): Promise<void> {
        await host.stop();
        await link.close();
      },
    });
    host.answerClockProbes();
    link.open();
  });
}
