import type { Socket } from 'node:net';
import { connectAsync, type MqttClient } from 'mqtt';
import { PACKET, sleep, type Wire } from '../harness/index.ts';

const WHEELS = 4;
const PATIENCE_MS = 150;

/** Publishes `swerve` as a pad does, and times each command to the last of its frames on the wire. */
export class Stopwatch {
  readonly #client: MqttClient;
  readonly #wire: Wire;
  readonly #topic: string;
  #seq = 0;

  static async connect(url: string, wire: Wire, namespace = 'rover'): Promise<Stopwatch> {
    const client = await connectAsync(url);
    (client.stream as Socket).setNoDelay(true);
    return new Stopwatch(client, wire, `${namespace}/swerve`);
  }

  private constructor(client: MqttClient, wire: Wire, topic: string) {
    this.#client = client;
    this.#wire = wire;
    this.#topic = topic;
  }

  /** Delays in ms. Commands go out on time even when the last is late, and one that is lost counts as Infinity. */
  async run(rateHz: number, seconds: number): Promise<number[]> {
    const began = performance.now();
    const sent: number[] = [];
    for (let index = 0; index < rateHz * seconds; index++) {
      await sleep(Math.max(0, began + (index * 1000) / rateHz - performance.now()));
      sent.push(this.#send());
    }
    await sleep(PATIENCE_MS);
    const arrivals = this.#arrivals(began);
    this.#wire.frames = [];
    return sent.map((at, index) => (arrivals[index] ?? Infinity) - at);
  }

  close(): Promise<void> {
    return this.#client.endAsync(true);
  }

  #send(): number {
    const t = performance.now();
    const meta = { source: 'bench', seq: ++this.#seq, t };
    this.#client.publish(
      this.#topic,
      JSON.stringify({ data: [0.3 + (this.#seq % 100) / 500, 0.2, -1, -0.8], meta }),
    );
    return t;
  }

  /** A command's last frame is the position after its fourth speed. Stop actions and fault polls do not count. */
  #arrivals(since: number): number[] {
    const arrivals: number[] = [];
    let speeds = 0;
    for (const { packet, value, at } of this.#wire.since(since)) {
      if (packet === PACKET.rpm && value !== 0) speeds++;
      else if (packet === PACKET.position && speeds >= WHEELS * (arrivals.length + 1)) arrivals.push(at);
    }
    return arrivals;
  }
}
