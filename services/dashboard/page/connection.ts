import { LINK_DOWN_MS, LinkMonitor, type LinkHealth } from '@swervebus/bus/link-monitor';
import {
  at,
  encode,
  filterOf,
  requests,
  topics,
  validate,
  type DraftOf,
  type Topic,
} from '@swervebus/messages';
import mqtt, { type MqttClient } from 'mqtt';
import type { Settings } from '../src/settings.ts';
import type { Feed } from './feed.ts';

export interface Login {
  readonly username: string;
  readonly password: string;
}

const CLOCK_PROBES = at(topics.clockProbe, 'dashboard');
/** High-rate topics come downsampled in the digest. These topics are small, and must not wait for the digest. */
const SUBSCRIBED: readonly Topic[] = [
  topics.digest,
  topics.summary,
  topics.safetyState,
  topics.driveState,
  topics.padState,
  topics.simState,
  topics.presence,
  topics.errors,
  requests.getSafetyState.response,
  CLOCK_PROBES,
];
/** Only the set-up page subscribes to these, to save radio bandwidth. */
export const SETUP_TOPICS: readonly Topic[] = [topics.setupState, topics.simBody];
const RETRY_MS = 250;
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
  /** Counts outages as they end, so that the controls notice even an outage that they did not see begin. */
  outages: number = 0;
  readonly link: LinkHealth;
  readonly #settings: Settings;
  readonly #feed: Feed;
  readonly #subscribed: readonly Topic[];
  #client?: MqttClient;
  #retry?: ReturnType<typeof setTimeout>;
  #heardAt = -Infinity;
  #source = '';
  #seq = 0;

  constructor(settings: Settings, feed: Feed, extraTopics: readonly Topic[]) {
    this.#subscribed = [...SUBSCRIBED, ...extraTopics];
    const { url, port } = settings.mqtt;
    const host = port === undefined ? location.host : `${location.hostname}:${port}`;
    this.url = url ?? `${location.protocol === 'https:' ? 'wss' : 'ws'}://${host}/mqtt`;
    this.#settings = settings;
    this.#feed = feed;
    this.login = JSON.parse(sessionStorage.getItem(LOGIN_KEY) ?? 'null') ?? undefined;
    // A hidden page's clock may stop, after which its commands would all look late.
    document.addEventListener('visibilitychange', () => this.#renewSource());
    // A clock answer moves nothing, so it is sent even while the link is too slow to drive on.
    feed.on(CLOCK_PROBES, ({ source, id, reply_to }) => {
      if (source !== this.#source || !this.mayWrite) return;
      const answer = encode({ source, id, t: performance.now() });
      this.#client?.publish(this.#full(at(topics.clockAnswer, reply_to)), answer);
    });
    this.link = this.#monitor();
    this.#connect();
  }

  get connected(): boolean {
    return this.#client?.connected ?? false;
  }

  /** Whether the page's data is under a second old. */
  get live(): boolean {
    const silentMs = Math.max(this.link.silentMs, performance.now() - this.#heardAt);
    return this.connected && this.link.roundTripMs !== undefined && silentMs < LINK_DOWN_MS;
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

  #monitor(): LinkMonitor {
    const isConnected = (): boolean => this.connected;
    return new LinkMonitor(
      { now: () => performance.now(), every: (periodMs, run) => setInterval(run, periodMs) },
      {
        get connected() {
          return isConnected();
        },
        // Ping by unsubscribing from an unused topic: that needs no login, and the broker always answers.
        ping: (onAnswer) =>
          this.#client?.unsubscribe('ping', (error) => {
            if (error) return;
            if (!this.live) this.outages++;
            this.#heardAt = performance.now();
            onAnswer();
          }),
        reconnect: () => this.#connect(),
      },
    );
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
      client.subscribe(this.#subscribed.map(({ name }) => prefix + filterOf(name)));
      if (this.estopPending) this.latchEstop();
    });
    client.on('message', (topic, payload) => {
      // The broker keeps order, so this message is no older than the last answered ping. That bounds its age.
      this.#feed.receive(topic.slice(prefix.length), payload, this.link.silentMs);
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
