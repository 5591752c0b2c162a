// A client that misbehaves: `node rogue.ts <habit> <the broker's port on loopback>`. It is a process of its own, so
// that it cannot hold up the checker. It prints `met` or `unmet` once it knows whether the broker's limit held, and
// carries on until it is ended.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { generate, parser, type Packet } from 'mqtt-packet';

/** The defaults in docs/broker.md. */
const LIMITS = { perS: 10_000, burst: 2000, watchers: 100, connections: 1000, filters: 256, retained: 2000 };
const LIFETIME_MS = 20_000;
const PING = generate({ cmd: 'pingreq' });
const [habit, port] = process.argv.slice(2);

const many = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, n) => make(n));
const publish = (topic: string, payload: string, retain = false) =>
  generate({ cmd: 'publish', topic, payload, retain, qos: 0, dup: false });
const subscribe = (topic: string) =>
  generate({ cmd: 'subscribe', messageId: 1, subscriptions: [{ topic, qos: 0 }] });

class Client {
  readonly socket: Socket = connect(Number(port), '127.0.0.1').on('error', () => {});
  readonly heard: Packet[] = [];
  readonly #parser = parser();

  constructor() {
    this.socket.on('data', (chunk: Buffer) => this.#parser.parse(chunk));
    this.#parser.on('packet', (packet) => (this.heard.push(packet), this.socket.emit(packet.cmd, packet)));
  }

  /** Resolves to CONNACK's return code. */
  async join(clientId = ''): Promise<number> {
    this.socket.write(generate({ cmd: 'connect', clientId, keepalive: 0 }));
    const [{ returnCode }] = await once(this.socket, 'connack');
    return returnCode;
  }

  /** Resolves when the broker has read them all. */
  async send(packets: Buffer[]): Promise<void> {
    this.socket.write(Buffer.concat([...packets, PING]));
    await once(this.socket, 'pingresp');
  }
}

async function joined(): Promise<Client> {
  const client = new Client();
  await client.join();
  return client;
}

function forever(run: () => Promise<void>): void {
  void run().then(() => forever(run));
}

async function flood(topic: string, payload: string): Promise<boolean> {
  const client = await joined();
  const packet = publish(topic, payload);
  const batch = many(3 * LIMITS.burst, () => packet);
  const began = performance.now();
  await client.send(batch);
  forever(() => client.send(batch));
  // One read of the socket, 64 KiB, may be handled before the broker pauses.
  const paced = batch.length - LIMITS.burst - 65_536 / packet.length;
  return performance.now() - began >= (paced / LIMITS.perS) * 1000;
}

async function crowd(limit: number, idOf: (index: number) => string): Promise<boolean> {
  const codes: number[] = [];
  while (codes.length <= limit)
    codes.push(...(await Promise.all(many(50, (n) => new Client().join(idOf(codes.length + n))))));
  return codes.filter((code) => code === 0).length <= limit && codes.includes(3);
}

const HABITS: Record<string, () => Promise<boolean>> = {
  async 'stops-reading'() {
    const [watcher, camera] = await Promise.all([joined(), joined()]);
    await watcher.send([subscribe('#')]);
    watcher.socket.pause();
    // The rover's own traffic would take half a minute to fill the kernel's buffers and the backlog.
    const picture = publish('camera/image', 'x'.repeat(200_000));
    for (let sent = 0; sent < 100 && !watcher.socket.destroyed; sent++) {
      await camera.send([picture]);
      watcher.socket.write(PING);
    }
    return watcher.socket.destroyed;
  },
  flood: () => flood('rover/chatter', JSON.stringify({ data: 'x'.repeat(100) })),
  'flood-can_msg': () => flood('rover/can_msg', JSON.stringify({ data: 'nonsense '.repeat(10) })),
  async retained() {
    const client = await joined();
    await client.send(many(LIMITS.retained + 100, (n) => publish(`junk/${n}`, 'x', true)));
    await client.send([subscribe('junk/#')]);
    await client.send([]);
    const kept = client.heard.filter(({ cmd }) => cmd === 'publish').length;
    return kept > 0 && kept <= LIMITS.retained;
  },
  async subscriptions() {
    const client = await joined();
    const answers = () => client.heard.flatMap((packet) => (packet.cmd === 'suback' ? packet.granted : []));
    await client.send(many(2 * LIMITS.filters, (n) => subscribe(`rover/+/${n}/#`)));
    while (answers().length < 2 * LIMITS.filters) await client.send([]);
    return answers().filter((code) => code === 0).length === LIMITS.filters;
  },
  watchers: () => crowd(LIMITS.watchers, (n) => `watcher-${n}`),
  connections: () => crowd(LIMITS.connections, (n) => `other:recorder:${n}`),
};

setTimeout(() => process.exit(1), LIFETIME_MS);
console.log((await HABITS[habit]()) ? 'met' : 'unmet');
