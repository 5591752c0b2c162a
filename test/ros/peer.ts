import { createInterface } from 'node:readline';
import { until, type Process } from '../harness/process.ts';
import type { Vendor } from './build-peers.ts';

type Json = ReturnType<typeof JSON.parse>;

export interface Qos {
  readonly reliable?: boolean;
  readonly latched?: boolean;
  /** The struct in ros.idl, where its name is not the type's. */
  readonly struct?: string;
}

/** Discovery can take seconds. */
const PATIENCE_MS = 20_000;

/** A reader or writer of a peer. */
export class Endpoint {
  matches = 0;
  readonly samples: { at: number; message: Json; answers?: number }[] = [];
  /** When each message was written, in ms of process.hrtime(). */
  readonly writtenAt: number[] = [];
  readonly id: number;
  readonly #topic: string;
  readonly #send: (order: object) => void;

  constructor(id: number, topic: string, send: (order: object) => void) {
    this.id = id;
    this.#topic = topic;
    this.#send = send;
  }

  async matched(count = 1): Promise<this> {
    await until(() => this.matches >= count, `${count} match on ${this.#topic}`, PATIENCE_MS);
    return this;
  }

  /** `clockOffsetMs` makes a Cyclone peer's clock wrong. */
  write(message: unknown, options: { clockOffsetMs?: number; replyTo?: number } = {}): void {
    this.#send({ op: 'write', id: this.id, message, ...options });
  }

  /** Waits until it has heard a message that passes the test, counting those that it has already. */
  async heard(test: (message: Json) => unknown = () => true): Promise<Json> {
    const found = await until(
      () => this.samples.find(({ message }) => test(message)),
      () => `${this.#topic} to pass ${String(test)}; the last was ${JSON.stringify(this.samples.at(-1))}`,
      PATIENCE_MS,
    );
    return found.message;
  }

  /** Forgets what it has heard, and then waits. */
  next(test?: (message: Json) => unknown): Promise<Json> {
    this.samples.length = 0;
    return this.heard(test);
  }
}

/** One of the programs in peers/, which stands for a ROS node. It shares no code with the bridge. */
export class Peer {
  /** The writers that a Fast DDS peer has discovered. */
  readonly found: { topic: string; guid: number[]; userData: string }[] = [];
  readonly process: Process;
  readonly #vendor: Vendor;
  readonly #endpoints: Endpoint[] = [];
  readonly #timers: NodeJS.Timeout[] = [];

  constructor(vendor: Vendor, process: Process) {
    this.#vendor = vendor;
    this.process = process;
    process.child.stdin!.on('error', () => {});
    createInterface(process.child.stdout!).on('line', (line) => {
      if (!line.startsWith('{') || !line.endsWith('}')) return;
      const { event, id, ...data } = JSON.parse(line);
      const endpoint = this.#endpoints[id];
      if (event === 'found') this.found.push(data);
      if (event === 'matched') endpoint.matches = data.count;
      if (event === 'sample') endpoint.samples.push(data);
      if (event === 'written') endpoint.writtenAt.push(data.at);
    });
  }

  reader(ddsTopic: string, type: string, qos: Qos = {}): Endpoint {
    return this.#create('reader', ddsTopic, type, qos);
  }

  writer(ddsTopic: string, type: string, qos: Qos = {}): Endpoint {
    return this.#create('writer', ddsTopic, type, qos);
  }

  /** Writes steadily, until the returned function is called or the peer leaves. */
  stream(writer: Endpoint, message: unknown, options = {}): () => void {
    const timer = setInterval(
      () => writer.write(typeof message === 'function' ? message() : message, options),
      20,
    );
    this.#timers.push(timer);
    return () => clearInterval(timer);
  }

  /** A service client in this middleware's dialect. Returns the function that calls. */
  async client(name: string, type: string, askStruct: string, answerStruct: string) {
    const replies = this.reader(`rr${name}Reply`, `${type}_Response`, { struct: answerStruct });
    const requests = this.writer(`rq${name}Request`, `${type}_Request`, { struct: askStruct });
    await Promise.all([replies.matched(), requests.matched()]);
    const client = Math.floor(Math.random() * 2 ** 48);
    let calls = 0;
    return async (ask: object = {}, timeoutMs = PATIENCE_MS): Promise<Json> => {
      const answers = ++calls;
      const isFast = this.#vendor === 'fast';
      requests.write(isFast ? ask : { client, answers, ...ask }, { replyTo: replies.id });
      const isMine = (sample: Endpoint['samples'][number]) =>
        isFast
          ? sample.answers === answers
          : sample.message.client === client && sample.message.answers === answers;
      return (await until(() => replies.samples.find(isMine), `a reply from ${name}`, timeoutMs)).message;
    };
  }

  /** Says goodbye, as a node that is shut down does. */
  async leave(): Promise<void> {
    this.#timers.forEach(clearInterval);
    this.process.child.stdin!.end();
    await this.process.exited;
  }

  #create(op: string, topic: string, rosType: string, qos: Qos): Endpoint {
    const [pkg, kind, name] = rosType.split('/');
    const { reliable = true, latched = false, struct = name } = qos;
    const send = (order: object) => void this.process.child.stdin!.write(`${JSON.stringify(order)}\n`);
    const endpoint = new Endpoint(this.#endpoints.length, topic, send);
    this.#endpoints.push(endpoint);
    send({ op, id: endpoint.id, topic, type: `${pkg}::${kind}::dds_::${name}_`, struct, reliable, latched });
    return endpoint;
  }
}
