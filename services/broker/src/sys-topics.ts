import manifest from '../../../package.json' with { type: 'json' };
import type { StatusParts } from './status.ts';

/** Mosquitto's default `sys_interval`. */
const PERIOD_MS = 10_000;
const MINUTE_MS = 60_000;
const LOAD_MINUTES = [1, 5, 15];

/** Publishes counters under `$SYS/broker/`, by Mosquitto's names, which tools look for. Returns what ends that. */
export function publishSysTopics({ dispatcher, retained, connections, traffic }: StatusParts): () => void {
  const startedAt = performance.now();
  const loads = { received: new Load(startedAt), sent: new Load(startedAt) };
  let mostClients = 0;
  let mostHeap = 0;

  const publish = (): void => {
    const now = performance.now();
    const clients = [...connections].filter(({ session }) => session).length;
    const heap = process.memoryUsage().heapUsed;
    const values = {
      version: `swervebus version ${manifest.version}`,
      uptime: `${Math.round((now - startedAt) / 1000)} seconds`,
      'clients/connected': clients,
      'clients/total': clients,
      'clients/maximum': (mostClients = Math.max(mostClients, clients)),
      'subscriptions/count': dispatcher.router.subscriptions,
      'retained messages/count': retained.count,
      'messages/received': traffic.packetsReceived,
      'messages/sent': traffic.packetsSent,
      'publish/messages/received': dispatcher.received,
      'publish/messages/sent': dispatcher.router.sent,
      'bytes/received': traffic.bytesReceived,
      'bytes/sent': traffic.bytesSent,
      'heap/current': heap,
      'heap/maximum': (mostHeap = Math.max(mostHeap, heap)),
      ...loads.received.update('load/messages/received', traffic.packetsReceived, now),
      ...loads.sent.update('load/messages/sent', traffic.packetsSent, now),
    };
    for (const [name, value] of Object.entries(values)) {
      const payload = Buffer.from(String(value));
      dispatcher.publishOwn({ topic: `$SYS/broker/${name}`, payload, qos: 0, retain: true });
    }
  };

  publish();
  const timer = setInterval(publish, PERIOD_MS);
  return () => clearInterval(timer);
}

/** A counter's rise per minute, as exponential moving averages like a Unix load average. */
class Load {
  readonly #averages = LOAD_MINUTES.map((minutes) => ({ minutes, perMinute: 0 }));
  #total = 0;
  #at: number;

  constructor(now: number) {
    this.#at = now;
  }

  update(name: string, total: number, now: number): Record<string, string> {
    const elapsedMinutes = (now - this.#at) / MINUTE_MS;
    const rate = elapsedMinutes > 0 ? (total - this.#total) / elapsedMinutes : 0;
    this.#total = total;
    this.#at = now;
    for (const average of this.#averages)
      average.perMinute = rate + (average.perMinute - rate) * Math.exp(-elapsedMinutes / average.minutes);
    return Object.fromEntries(
      this.#averages.map(({ minutes, perMinute }) => [`${name}/${minutes}min`, perMinute.toFixed(2)]),
    );
  }
}
