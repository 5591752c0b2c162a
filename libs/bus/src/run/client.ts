import type { Context } from '../actor/actor.ts';
import { systemClock } from '../time/clock.ts';
import type { Environment } from './environment.ts';
import { ActorContext } from '../actor/actor-context.ts';
import { newInstanceName, newSource } from '../connection/identity.ts';
import { MqttConnection } from '../connection/mqtt-connection.ts';
import { createLogger } from '../log.ts';
import { memoryStore } from '../storage/store.ts';
import type { Transport } from '../actor/transport.ts';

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
    const connection = new MqttConnection({
      environment,
      clientId: `${config.namespace}:${name}:${instance}`,
      onMessage: (topic, payload, retained) => context.deliver(topic, payload, retained),
      onUp() {
        state = 'up';
        resolve(client);
      },
      onDown(reason, loginRefused) {
        if (state === 'connecting') {
          void connection.close();
          const { label } = connection.address;
          reject(
            loginRefused
              ? new LoginRefused(`the broker at ${label} refused the login (${reason})`)
              : new Error(`cannot reach the broker at ${label}: ${reason}`),
          );
        } else if (state === 'up') {
          state = 'down';
          log.warn(`lost the broker at ${connection.address.label}: ${reason}`);
        }
      },
    });
    const transport: Transport = {
      source: () => source,
      role: () => (connection.connected ? 'active' : 'cut-off'),
      caughtUp: () => true,
      connection: connection,
      // Skip `errors`: a tool's login may not write that topic, and its user sees the log instead.
      send(topic, payload, retain) {
        if (topic.name !== 'errors') connection.publish(topic.name, payload, retain);
      },
      subscribe: (filter) => connection.subscribe(filter),
      unsubscribe: (filter) => connection.unsubscribe(filter),
    };
    const context = new ActorContext(
      { name, standbyGroup: false },
      { config, log, transport, clock: systemClock, store: memoryStore() },
    );
    const client: Client = Object.assign(context, {
      publishRaw: (topic: string, payload: string | Buffer, retain = false): void =>
        connection.publish(topic, payload, retain),
      flush: (): Promise<void> => connection.flush(),
      async close(): Promise<void> {
        await context.stop();
        await connection.close();
      },
    });
    context.answerClockProbes();
    connection.open();
  });
}
