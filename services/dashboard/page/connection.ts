import { encode, topics, validate, type DraftOf, type Topic } from '@swervebus/messages';
import mqtt, { type MqttClient } from 'mqtt';
import type { Settings } from '../src/settings.ts';
import type { Feed } from './feed.ts';

export interface Login {
  readonly username: string;
  readonly password: string;
}

/** Every service reports once a second, so a longer silence is a dead link, whatever the socket says. */
const SILENCE_MS = 1500;
const RETRY_MS = 500;
const LOGIN_KEY = 'swervebus.login';
/** CONNACK codes for a bad or a missing login. */
const LOGIN_REFUSED: readonly unknown[] = [4, 5];

const randomTag = (): string => Math.random().toString(36).slice(2, 8);

/** The page's link to the broker. It never queues a command. */
export class Connection {
  readonly url: string;
  login?: Login;
  /** Why the broker turned the page away, if it did. */
  refusal?: string;
  /** An e-stop that the broker has not confirmed yet. It is sent again after a reconnect. */
  estopPending: boolean = false;
  readonly #settings: Settings;
  readonly #feed: Feed;
  #client?: MqttClient;
  #retry?: ReturnType<typeof setTimeout>;
  #heardAt = -Infinity;
  #source = '';
  #seq = 0;

  constructor(settings: Settings, feed: Feed) {
    const { url, port } = settings.mqtt;
    const host = port === undefined ? location.host : `${location.hostname}:${port}`;
    this.url = url ?? `${location.protocol === 'https:' ? 'wss' : 'ws'}://${host}/mqtt`;
    this.#settings = settings;
    this.#feed = feed;
    this.login = JSON.parse(sessionStorage.getItem(LOGIN_KEY) ?? 'null') ?? undefined;
    // A hidden page's clock may stop, after which its commands would all look late.
    document.addEventListener('visibilitychange', () => this.#renewSource());
    this.#connect();
  }

  get live(): boolean {
    return (this.#client?.connected ?? false) && performance.now() - this.#heardAt < SILENCE_MS;
  }

  get mayWrite(): boolean {
    return !this.#settings.replay && (this.login !== undefined || !this.#settings.loginNeeded);
  }

  /** The login lasts as long as the tab. */
  setLogin(login: Login | undefined): void {
    this.login = login;
    this.refusal = undefined;
    sessionStorage.setItem(LOGIN_KEY, JSON.stringify(login ?? null));
    this.#connect();
  }

  send<T extends Topic>(topic: T, message: DraftOf<T>): void {
    if (this.live && this.mayWrite) this.#client?.publish(this.#full(topic), this.#sign(topic, message));
  }

  latchEstop(): void {
    if (!this.mayWrite) return;
    this.estopPending = true;
    if (!this.#client?.connected) return;
    const payload = this.#sign(topics.estop, { data: true });
    this.#client.publish(this.#full(topics.estop), payload, { qos: 1, retain: true }, (error) => {
      if (!error) this.estopPending = false;
    });
  }

  #full(topic: Topic): string {
    return `${this.#settings.namespace}/${topic.name}`;
  }

  #sign(topic: Topic, message: unknown): string {
    return encode(validate(topic.schema, message), {
      source: this.#source,
      seq: ++this.#seq,
      t: performance.now(),
    });
  }

  #renewSource(): void {
    this.#source = `dashboard#${randomTag()}`;
  }

  #connect(): void {
    clearTimeout(this.#retry);
    const previous = this.#client;
    const prefix = `${this.#settings.namespace}/`;
    const client = mqtt.connect(this.url, {
      ...this.login,
      clientId: `page-${randomTag()}${randomTag()}`,
      keepalive: 5,
      connectTimeout: 3000,
      reconnectPeriod: 0,
      queueQoSZero: false,
      timerVariant: 'native',
    });
    this.#client = client;
    previous?.end(true);

    client.on('connect', () => {
      this.#renewSource();
      this.#feed.clear();
      client.subscribe(`${prefix}#`);
      if (this.estopPending) this.latchEstop();
    });
    client.on('message', (topic, payload) => {
      this.#heardAt = performance.now();
      this.#feed.receive(topic.slice(prefix.length), payload);
    });
    client.on('error', (error) => {
      if (!('code' in error) || !LOGIN_REFUSED.includes(error.code)) return;
      const refusal = this.login
        ? 'The broker did not accept that login.'
        : (this.refusal ?? 'This broker needs a login, even to watch.');
      if (this.login) this.setLogin(undefined);
      this.refusal = refusal;
    });
    client.once('close', () => {
      if (this.#client === client) this.#retry = setTimeout(() => this.#connect(), RETRY_MS);
    });
  }
}
