import type { Socket } from 'node:net';
import { connectAsync, type IClientOptions, type IClientPublishOptions, type MqttClient } from 'mqtt';
import { until } from './process.ts';

export interface Heard {
  /** Below the namespace. */
  readonly topic: string;
  readonly text: string;
  /** Undefined if the payload is not JSON. */
  readonly json: ReturnType<typeof JSON.parse>;
  readonly retained: boolean;
  /** performance.now() on arrival. */
  readonly at: number;
}

/** A plain MQTT client that hears a whole namespace, as a user's tool would. It shares no code with the product. */
export class Probe {
  heard: Heard[] = [];
  readonly client: MqttClient;
  readonly #prefix: string;
  readonly #streams = new Set<NodeJS.Timeout>();

  static async connect(url: string, namespace = 'rover', options: IClientOptions = {}): Promise<Probe> {
    const probe = new Probe(
      await connectAsync(url, { reconnectPeriod: 100, queueQoSZero: false, ...options }),
      namespace,
    );
    await probe.client.subscribeAsync(`${namespace}/#`);
    return probe;
  }

  private constructor(client: MqttClient, namespace: string) {
    this.client = client;
    this.#prefix = `${namespace}/`;
    const noDelay = () => (client.stream as Partial<Socket>).setNoDelay?.(true);
    noDelay();
    client.on('connect', noDelay).on('error', () => {});
    client.on('message', (topic, payload, { retain }) => {
      const text = payload.toString();
      this.heard.push({
        topic: topic.slice(this.#prefix.length),
        text,
        json: parse(text),
        retained: retain,
        at: performance.now(),
      });
    });
  }

  /** A string goes as it is, and anything else as JSON. */
  publish(topic: string, payload: unknown, options: IClientPublishOptions = {}): void {
    this.client.publish(
      this.#prefix + topic,
      typeof payload === 'string' ? payload : JSON.stringify(payload),
      options,
    );
  }

  /** Publishes now and then steadily, until the returned function is called. A function gives each payload. */
  stream(topic: string, payload: unknown, periodMs = 50): () => void {
    const send = () => this.publish(topic, typeof payload === 'function' ? payload() : payload);
    const timer = setInterval(send, periodMs);
    this.#streams.add(timer);
    send();
    return () => clearInterval(timer);
  }

  stopStreams(): void {
    for (const timer of this.#streams) clearInterval(timer);
  }

  all(topic: string, since = 0): Heard[] {
    return this.heard.filter((message) => message.topic === topic && message.at >= since);
  }

  /** The newest JSON on a topic. */
  last(topic: string): Heard['json'] {
    return this.heard.findLast((message) => message.topic === topic)?.json;
  }

  /** Waits for a message that arrives from now on, and whose JSON passes the test. */
  next(
    topic: string,
    test: (json: Heard['json']) => unknown = () => true,
    timeoutMs?: number,
  ): Promise<Heard> {
    const since = performance.now();
    return until(
      () => this.all(topic, since).find(({ json }) => json !== undefined && test(json)),
      () => `${topic} to pass ${String(test)}; the last was ${JSON.stringify(this.last(topic))}`,
      timeoutMs,
    );
  }

  async close(): Promise<void> {
    this.stopStreams();
    await this.client.endAsync(true);
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
