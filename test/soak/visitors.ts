// The other clients of a soak: `node visitors.ts <seed>`. Two stay throughout, with last wills that must never fire,
// and the rest come, go and misbehave. It prints a line for each visit, and ends when its standard input closes.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectAsync, type IClientOptions } from 'mqtt';
import { generate, type Packet } from 'mqtt-packet';
import { Random } from '../chaos/random.ts';

const url = process.env.MQTT_URL!;
const random = new Random(process.argv[2]!);
const login = (name: string): { username: string; password: string } =>
  JSON.parse(readFileSync(join(process.env.SWERVEBUS_STATE_DIR!, 'logins', name, 'login.json'), 'utf8'));
const operator = login('operator');
const PICTURE = Buffer.alloc(500_000, 'x');

async function stay(options: IClientOptions): Promise<void> {
  const client = await connectAsync(url, { ...options, keepalive: 30, reconnectPeriod: 0 });
  client.on('close', () => console.log(`dropped ${options.username}`)).on('error', () => {});
  if (options.username === 'winch') client.publish(options.will!.topic, '{"online":true}', { retain: true });
}

/** Connects by hand, sends the packets, waits, and vanishes with no goodbye. */
async function raw(
  as: object,
  packets: (Packet | Buffer)[],
  { stayMs = 300, reads = true } = {},
): Promise<void> {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  const clientId = `visitor-${Math.floor(random.between(0, 1e9))}`;
  socket.write(generate({ cmd: 'connect', clientId, keepalive: 0, ...as }));
  await Promise.race([once(socket, 'readable').catch(() => {}), sleep(2000)]);
  for (const packet of packets) socket.write(Buffer.isBuffer(packet) ? packet : generate(packet));
  if (reads) socket.resume();
  await sleep(stayMs);
  socket.resetAndDestroy();
}

const publish = (topic: string, payload: string | Buffer, qos: 0 | 2 = 0, messageId = 1): Packet => ({
  cmd: 'publish',
  topic,
  payload,
  qos,
  messageId,
  retain: false,
  dup: false,
});
const subscribe = (topic: string): Packet => ({
  cmd: 'subscribe',
  messageId: 1,
  subscriptions: [{ topic, qos: 0 }],
});
const unique = (): string => String(Math.floor(random.between(0, 1e9)));

const HABITS: Record<string, () => Promise<unknown>> = {
  async explorer() {
    const client = await connectAsync(url, { reconnectPeriod: 0 });
    await client.subscribeAsync(['#', '$SYS/#']);
    await sleep(2000);
    await client.endAsync();
  },
  'stops reading': () => raw({}, [subscribe('#')], { stayMs: 5000, reads: false }),
  'QoS 2 with no login': () => raw({}, [publish('rover/camera', PICTURE, 2)]),
  'QoS 2 never released': () =>
    raw(
      login('winch'),
      [1, 2, 3].map((id) => publish('rover/winch/picture', PICTURE.subarray(0, 20_000), 2, id)),
    ),
  'lasting session': () => raw({ clean: false }, [subscribe(`rover/${unique()}/#`)]),
  'will of its own': () =>
    raw({ ...login('winch'), will: { topic: 'rover/winch/gone', payload: unique(), qos: 1 } }, []),
  'password for a name': () => raw({ username: unique(), password: 'operator' }, []),
  'not MQTT': () => raw({}, [Buffer.from('GET / HTTP/1.1\r\n\r\n')]),
  'half a packet': () => raw(operator, [generate(publish('rover/cmd_vel', '{}')).subarray(0, 9)]),
  'bad commands': () => raw(operator, [publish('rover/cmd_vel', `{"linaer${unique()}":1}`)]),
  'new sources at rest': () =>
    raw(operator, [publish('rover/cmd_vel', JSON.stringify({ meta: { source: unique(), seq: 1, t: 0 } }))]),
  'new topics': () => raw(login('winch'), [publish(`rover/winch/${unique()}`, 'x')]),
  flood: () =>
    raw(
      login('winch'),
      Array.from({ length: 1000 }, () => publish('rover/winch/noise', 'x')),
    ),
};

process.stdin.on('end', () => process.exit()).resume();
await stay({ ...operator, will: { topic: 'rover/safety/estop', payload: '{"data":true}', qos: 1 } });
await stay({
  ...login('winch'),
  will: { topic: 'rover/status/winch/1', payload: '{"online":false}', retain: true },
});
console.log('ready');
for (;;) {
  const habit = random.pick(Object.keys(HABITS));
  HABITS[habit]!().then(
    () => console.log(`visited: ${habit}`),
    (error: unknown) => console.log(`failed: ${habit}: ${String(error)}`),
  );
  await sleep(random.between(200, 1500));
}
