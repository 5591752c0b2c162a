import type { MqttClient } from 'mqtt';
import { brokerAddress, readLogin, type BrokerAddress } from './broker-address.ts';
import type { Environment } from '../run/environment.ts';
import { messageOf } from '../log.ts';
import { dial, type Opener } from '../wire/dial.ts';
import { Qos0Bypass } from '../wire/qos0-bypass.ts';

const RETRY_MS = 250;
const QUICK_RETRY_MS = 20;
const KEEPALIVE_S = 5;
const CONNECT_TIMEOUT_MS = 5000;
const CLOSE_TIMEOUT_MS = 1000;
/** CONNACK's codes for a bad login, and for a missing one. */
const LOGIN_REFUSED_CODES: readonly unknown[] = [4, 5];

export interface MqttConnectionParts {
  readonly environment: Environment;
  readonly clientId: string;
  readonly will?: { readonly name: string; readonly payload: string };
  /** Connected, and every subscription is in place. */
  readonly onUp: () => void;
  /** Lost, or an attempt failed. Another attempt follows. */
  readonly onDown: (reason: string, loginRefused: boolean) => void;
  readonly onMessage: (name: string, payload: Uint8Array, retained: boolean) => void;
}

/**
 * The connection to the broker, within one namespace. It keeps trying, and never queues: each attempt is a
 * new MQTT client, so nothing that was unsent in one connection can come out of the next.
 */
export class MqttConnection {
  readonly address: BrokerAddress;
  readonly #parts: MqttConnectionParts;
  readonly #prefix: string;
  readonly #filters = new Set<string>();
  /** The filters that `unsubscribe` leaves alone. */
  readonly #permanentFilters = new Set<string>();
  readonly #closing = new AbortController();
  #client?: MqttClient;
  #bypass?: Qos0Bypass;
  #retry?: NodeJS.Timeout;
  #retryQuickly = false;
  /** This side dropped the connection on purpose, so the next attempt need not wait. */
  #replacing = false;

  constructor(parts: MqttConnectionParts) {
    this.address = brokerAddress(parts.environment);
    this.#parts = parts;
    this.#prefix = `${parts.environment.config.namespace}/`;
  }

  get connected(): boolean {
    return this.#client?.connected ?? false;
  }

  get #closed(): boolean {
    return this.#closing.signal.aborted;
  }

  open(): void {
    this.#retry = undefined;
    import('../wire/mqtt-client.ts')
      .then(async ({ Client }) => {
        const openSocket = await dial(this.address.endpoint, this.#closing.signal);
        if (this.#closed)
          openSocket(() => {})
            .on('error', () => {})
            .destroy();
        else this.#client = this.#connect(Client, openSocket);
      })
      .catch((error: unknown) => this.#closed || this.#onLost(messageOf(error), false));
  }

  subscribe(filter: string): void {
    const covered = this.#filters.has('#');
    this.#filters.add(filter);
    if (this.connected && !covered) this.#client?.subscribe(this.#prefix + filter, { qos: 0 });
  }

  /** Unlike `subscribe`, it does not ask for the retained messages a second time. */
  subscribePermanently(filter: string): void {
    if (!this.#filters.has(filter)) this.subscribe(filter);
    this.#permanentFilters.add(filter);
  }

  unsubscribe(filter: string): void {
    if (this.#permanentFilters.has(filter)) return;
    this.#filters.delete(filter);
    if (!this.connected) return;
    // The other filters were not sent to the broker while `#` covered them.
    if (filter === '#') for (const other of this.#filters) this.subscribe(other);
    this.#client?.unsubscribe(this.#prefix + filter);
  }

  /** A retained message goes at QoS 1, and `onStored` is called once the broker has it. */
  publish(name: string, payload: string | Buffer, retain: boolean, onStored?: () => void): void {
    const client = this.#client;
    if (!client?.connected) return;
    if (retain)
      client.publish(this.#prefix + name, payload, { qos: 1, retain }, (error) => error ?? onStored?.());
    else if (!client.disconnecting) this.#bypass?.publish(this.#prefix + name, payload);
  }

  /** Makes a round trip, which shows that the broker has read all earlier messages without disconnecting us. */
  flush(): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (): void =>
        reject(
          new Error(`the broker at ${this.address.label} did not take the message: may this login write it?`),
        );
      if (!this.connected) return fail();
      setTimeout(fail, CONNECT_TIMEOUT_MS).unref();
      this.ping(resolve, fail);
    });
  }

  ping(onAnswer: () => void, onLost?: () => void): void {
    if (!this.connected) return;
    // Unsubscribing from an unused topic serves as a ping: it has no effect, needs no rights, and is always answered.
    this.#client?.unsubscribe(`${this.#prefix}flush`, (error) => (error ? onLost?.() : onAnswer()));
  }

  /** For an e-stop that waits to be sent: tries at once, and then often, until it is connected. */
  retryNow(): void {
    if (this.connected || this.#closed) return;
    this.#retryQuickly = true;
    if (!this.#retry) return;
    clearTimeout(this.#retry);
    this.open();
  }

  /** Drops the connection with whatever is still in it, and makes a new one. */
  reconnect(reason?: string): void {
    this.#replacing = this.connected;
    this.#bypass?.destroy(reason === undefined ? undefined : new Error(reason));
  }

  /** Sends what has been published and disconnects, but does not wait long for a broker that is stuck. */
  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#retry);
    const client = this.#client;
    if (!client) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, CLOSE_TIMEOUT_MS);
      client.end(!client.connected, {}, () => resolve(clearTimeout(timer)));
    });
    client.stream.destroy();
  }

  #connect(Client: typeof MqttClient, openSocket: Opener): MqttClient {
    const { environment, clientId, will, onUp, onMessage } = this.#parts;
    const { loginFile } = environment;
    const login = environment.login ?? this.address.login ?? (loginFile ? readLogin(loginFile) : undefined);
    const deliver = (topic: string, payload: Buffer, retained: boolean): void =>
      onMessage(topic.slice(this.#prefix.length), payload, retained);
    let reason = 'the broker closed the connection';
    const bypass = new Qos0Bypass(openSocket, deliver).on('error', (error) => (reason = messageOf(error)));
    this.#bypass = bypass;
    const client = new Client(() => bypass, {
      ...login,
      clientId,
      keepalive: KEEPALIVE_S,
      connectTimeout: CONNECT_TIMEOUT_MS,
      reconnectPeriod: 0,
      queueQoSZero: false,
      resubscribe: false,
      // Saves memory: the cache would hold 65,536 small buffers.
      writeCache: false,
      will: will && {
        topic: this.#prefix + will.name,
        payload: Buffer.from(will.payload),
        qos: 1,
        retain: true,
      },
    });

    let loginRefused = false;
    client.on('error', (error) => {
      reason = messageOf(error);
      loginRefused = 'code' in error && LOGIN_REFUSED_CODES.includes(error.code);
    });
    client.once('close', () => {
      if (this.#closed) return;
      client.end(true);
      this.#onLost(reason, loginRefused);
    });
    client.on('message', (topic, payload, { retain }) => deliver(topic, payload, retain));
    client.once('connect', () => {
      this.#retryQuickly = false;
      // Some brokers deliver a message once for each filter that it matches.
      const filters = this.#filters.has('#') ? ['#'] : [...this.#filters];
      if (filters.length === 0) return onUp();
      client.subscribe(
        filters.map((filter) => this.#prefix + filter),
        { qos: 0 },
        (error) => {
          if (!error) return onUp();
          if (client.connected) reason = `the broker refused a subscription (${error.message})`;
          client.stream.destroy();
        },
      );
    });
    return client;
  }

  #onLost(reason: string, loginRefused: boolean): void {
    this.#client = undefined;
    const soon = this.#replacing || (this.#retryQuickly && !loginRefused);
    this.#replacing = false;
    this.#retry = setTimeout(() => this.open(), soon ? QUICK_RETRY_MS : RETRY_MS);
    this.#parts.onDown(reason, loginRefused);
  }
}
