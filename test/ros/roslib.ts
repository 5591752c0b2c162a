import { once } from 'node:events';
import { Action, Ros, Service, Topic } from 'roslib';
import { WebSocket } from 'ws';
import { until } from '../harness/index.ts';
import { ACTION, ACTION_TYPE } from './arm.ts';

type Json = ReturnType<typeof JSON.parse>;

/** The real roslib client, with its callbacks made awaitable. */
export class Roslib {
  readonly ros = new Ros();
  readonly #timers: NodeJS.Timeout[] = [];

  static async connect(url: string): Promise<Roslib> {
    const client = new Roslib();
    await new Promise((resolve, reject) => {
      client.ros.on('connection', resolve).on('error', () => reject(new Error(`${url} refused`)));
      void client.ros.connect(url);
    });
    return client;
  }

  /** Subscribes, and returns the function that waits for a message. */
  listen(name: string, messageType: string, options = {}) {
    const all: Json[] = [];
    const topic = new Topic({ ros: this.ros, name, messageType, ...options });
    topic.subscribe((message) => all.push(message));
    const heard = (test: (message: Json) => unknown = () => true) =>
      until(
        () => all.find(test),
        () => `${name} to pass ${String(test)}; the last was ${JSON.stringify(all.at(-1))}`,
      );
    return Object.assign(heard, { all, topic });
  }

  /** Publishes steadily, until the returned function is called or the client closes. */
  stream(name: string, messageType: string, message: object): () => void {
    const topic = new Topic({ ros: this.ros, name, messageType });
    const timer = setInterval(() => topic.publish(message), 20);
    this.#timers.push(timer);
    return () => clearInterval(timer);
  }

  call(name: string, serviceType: string, ask: object = {}): Promise<Json> {
    const service = new Service({ ros: this.ros, name, serviceType });
    return new Promise((resolve, reject) =>
      service.callService(ask, resolve, (text) => reject(new Error(text))),
    );
  }

  /** `ended` gives the result, or roslib's words for a goal that did not succeed. */
  sendGoal(goal: object) {
    const action = new Action({ ros: this.ros, name: ACTION, actionType: ACTION_TYPE });
    const feedback: Json[] = [];
    let id = '';
    const ended = new Promise<Json>((resolve) => {
      id = action.sendGoal(goal, resolve, (each) => feedback.push(each), resolve)!;
    });
    return { ended, feedback, cancel: () => action.cancelGoal(id), cancelAll: () => action.cancelAllGoals() };
  }

  close(): void {
    this.#timers.forEach(clearInterval);
    this.ros.close();
  }
}

/** A bare WebSocket, for the frames and faults that roslib will not make. */
export async function bareClient(url: string, options = {}) {
  const socket = new WebSocket(url, options);
  const frames: Json[] = [];
  socket.on('message', (data: Buffer, binary) => frames.push(binary ? data : JSON.parse(data.toString())));
  await once(socket, 'open');
  socket.on('error', () => {});
  return {
    socket,
    frames,
    send: (frame: unknown) => socket.send(typeof frame === 'string' ? frame : JSON.stringify(frame)),
    status: (pattern: RegExp) =>
      until(
        () => frames.find(({ op, msg }) => op === 'status' && pattern.test(msg)),
        () => `a status like ${pattern} among ${JSON.stringify(frames).slice(0, 2000)}`,
      ),
  };
}
