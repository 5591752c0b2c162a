import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { sleep, until, type Process, type Variables } from '../harness/index.ts';
import type { Namespace } from '../ros/namespace.ts';
import { NO_ROS_VARIABLES } from '../ros/rig.ts';

type Json = ReturnType<typeof JSON.parse>;

interface Qos {
  readonly reliable?: boolean;
  readonly latched?: boolean;
}

/** Discovery can take seconds. */
const PATIENCE_MS = 30_000;

/** Starts a Python program of an installed distro inside the namespace. */
export function startPython(
  namespace: Namespace,
  prefix: string,
  args: string[],
  variables: Variables = {},
): Process {
  const python = join(prefix, 'bin', 'python');
  return namespace.spawn(python, args, {
    ...NO_ROS_VARIABLES,
    ROS_LOG_DIR: join(prefix, 'log'),
    ...variables,
  });
}

/** A real ROS 2 node with stock settings, which puppet.py runs. */
export class Puppet {
  readonly process: Process;
  /** What has come for each order. */
  readonly #events: Json[][] = [];

  constructor(namespace: Namespace, prefix: string, name: string, variables: Variables = {}) {
    this.process = startPython(namespace, prefix, [join(import.meta.dirname, 'puppet.py'), name], variables);
    this.process.child.stdin!.on('error', () => {});
    createInterface(this.process.child.stdout!).on('line', (line) => {
      if (!line.startsWith('{"order"')) return;
      const { order, value } = JSON.parse(line);
      this.#events[order].push(value);
    });
  }

  /** All that it has printed but its events: ROS's warnings, and Fast DDS's. */
  get complaints(): string {
    return (this.process.stderr + this.process.stdout.replace(/^\{"order".*$/gm, '')).trim();
  }

  /** Gives an order, and waits for its answer. */
  async ask(name: string, ...args: unknown[]): Promise<Json> {
    const events = this.#order(name, args);
    await until(
      () => events.length > 0,
      () => `an answer to ${name} ${JSON.stringify(args)} ${this.complaints}`,
      PATIENCE_MS,
    );
    return events[0];
  }

  /** Resolves when the bridge has matched it, to the function that publishes: once, or with a period. */
  async publisher(topic: string, type: string, qos: Qos = {}, matches = 1) {
    await this.ask('advertise', topic, type, qos);
    for (let tries = 0; (await this.ask('matches', topic)) < matches; tries++) {
      if (tries > PATIENCE_MS / 50) throw new Error(`nothing has matched ${topic}`);
      await sleep(50);
    }
    return (message: object, periodS = 0): Promise<number> => this.ask('publish', topic, message, periodS);
  }

  /** Subscribes, and returns the function that waits for a message. */
  listen(topic: string, type: string, qos: Qos = {}) {
    const all = this.#order('subscribe', [topic, type, qos]);
    return (test: (message: Json) => unknown = () => true): Promise<Json> =>
      until(
        () => all.find(test),
        () =>
          `${topic} to pass ${String(test)}; the last was ${JSON.stringify(all.at(-1))} ${this.complaints}`,
        PATIENCE_MS,
      );
  }

  async leave(): Promise<void> {
    this.process.child.stdin!.end();
    await this.process.exited;
  }

  #order(name: string, args: unknown[]): Json[] {
    this.process.child.stdin!.write(`${JSON.stringify([this.#events.length, name, ...args])}\n`);
    this.#events.push([]);
    return this.#events.at(-1)!;
  }
}
