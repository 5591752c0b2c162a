// Many rovers, as their broker sees them: each service's connection, its subscriptions, and one recorded second
// of what it sends, over and over. Real rovers bring their own computers, so these spend as little as they can.
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { connectAsync } from 'mqtt';
import { generate } from 'mqtt-packet';

export interface ServiceTraffic {
  readonly name: string;
  readonly filters: string[];
  /** What it wrote in one go, by the ms of the second. */
  readonly bursts: Record<number, { topic: string; payload: string }[]>;
}

const [file, rovers] = [process.argv[2]!, Number(process.argv[3])];
const services: ServiceTraffic[] = JSON.parse(readFileSync(file, 'utf8'));
const schedule = Array.from({ length: 1000 }, (): [Socket, Buffer][] => []);

for (let rover = 0; rover < rovers; rover++) {
  for (const { name, filters, bursts } of services) {
    const client = await connectAsync(process.env.MQTT_URL!, {
      keepalive: 0,
      clientId: `crowd${rover}:${name}:bench`,
    });
    if (filters.length > 0) await client.subscribeAsync(filters.map((filter) => `crowd${rover}/${filter}`));
    const socket = (client.stream as Socket).setNoDelay(true).unpipe().resume();
    for (const [ms, messages] of Object.entries(bursts)) {
      const packets = messages.map(({ topic, payload }) =>
        generate({
          cmd: 'publish',
          topic: `crowd${rover}/${topic}`,
          payload,
          qos: 0,
          retain: false,
          dup: false,
        }),
      );
      // Rovers are not in step with each other.
      schedule[(Number(ms) + rover * 7) % 1000]!.push([socket, Buffer.concat(packets)]);
    }
  }
}

let sentUntil = Math.floor(performance.now());
setInterval(() => {
  for (const now = performance.now(); sentUntil < now; sentUntil++)
    for (const [socket, bytes] of schedule[sentUntil % 1000]!) socket.write(bytes);
}, 1);
console.log('ready');
