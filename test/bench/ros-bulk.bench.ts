// How long the e-stop and cmd_vel take from a ROS node to an MQTT subscriber while the bridge is offered far more
// bulk data than the bus can carry. All times are from one monotonic clock.
import { connectAsync } from 'mqtt';
import { PATIENT, sleep, Stack } from '../harness/index.ts';
import { BULK_TOPICS, BYTES, floodRosbridge } from '../ros/bulk.ts';
import { BOOL, FLOATS, Rig, STRING, TWIST } from '../ros/rig.ts';
import { bareClient } from '../ros/roslib.ts';
import { against, median } from './figures.ts';

const COMMANDS = 80;
const PERIOD_MS = 50;
const CAMERA_MS = 1000 / 15;
const WARM_UP_MS = 1500;
const TARGET_MS = 50;
const VGA = 640 * 480;

interface Load {
  readonly send: () => unknown;
  /** How many of its messages have come out on the other side. */
  readonly carried: () => number;
}

const now = () => Number(process.hrtime.bigint()) / 1e6;
const rows: Record<string, object> = {};
let worstMs = 0;

/** Sends a Twist and an e-stop in each period. `stopsSentAt` is asked afterwards. */
async function measure(
  name: string,
  stack: Stack,
  send: () => void,
  stopsSentAt: () => number[],
): Promise<void> {
  const subscriber = await connectAsync(stack.url);
  const stops: number[] = [];
  let twists = 0;
  subscriber.on('message', (topic, _, { retain }) => {
    if (topic === 'rover/cmd_vel') twists++;
    else if (!retain) stops.push(now());
  });
  await subscriber.subscribeAsync(['rover/cmd_vel', 'rover/safety/estop']);
  await sleep(WARM_UP_MS);
  for (let count = 0; count < COMMANDS; count++) {
    send();
    await sleep(PERIOD_MS);
  }
  await sleep(500);
  await subscriber.endAsync();
  const delays = stopsSentAt().map((at, index) => (stops[index] ?? Infinity) - at);
  worstMs = Math.max(worstMs, ...delays);
  rows[name] = {
    cmd_vel: `${twists} of ${COMMANDS}`,
    'e-stop median ms': +median(delays).toFixed(1),
    'worst ms': +Math.max(...delays).toFixed(1),
  };
}

async function overDds(): Promise<void> {
  const from_ros = ['cmd_vel', 'safety/estop', ...Object.keys(BULK_TOPICS)];
  const rig = await Rig.start({ config: { ros: { from_ros, topics: BULK_TOPICS } } });
  await rig.probe.client.unsubscribeAsync('rover/#');
  let carried = 0;
  const watcher = (await connectAsync(rig.stack.url)).on('message', () => carried++);
  const fromRos =
    (topic: string, type: string, data: unknown, each = 1) =>
    async (): Promise<Load> => {
      await watcher.subscribeAsync(`rover/${topic}`);
      const writer = await rig.peer('cyclone').writer(`rt/${topic}`, type).matched();
      const before = carried;
      return {
        send: () => Array.from({ length: each }, () => writer.write({ data })),
        carried: () => carried - before,
      };
    };
  const toRos = (topic: string, type: string, data: unknown) => async (): Promise<Load> => {
    await watcher.unsubscribeAsync(`rover/${topic}`);
    // It reads only the start of each sample, as printing the whole would slow this process.
    const reader = await rig.peer('cyclone').reader(`rt/${topic}`, type, { struct: 'Length' }).matched();
    const payload = Buffer.from(JSON.stringify({ data }));
    return {
      send: () => rig.probe.client.publish(`rover/${topic}`, payload),
      carried: () => reader.samples.length,
    };
  };
  const loads = {
    'no bulk data': async (): Promise<Load> => ({ send() {}, carried: () => 0 }),
    'from ROS: 614 kB as base64': fromRos('compact', BYTES, 2 * VGA),
    'from ROS: 230 kB as numbers': fromRos('numbers', BYTES, 320 * 240 * 3),
    'from ROS: 922 kB, refused': fromRos('numbers', BYTES, 3 * VGA),
    'from ROS: 6.2 MB, refused': fromRos('compact', BYTES, 1920 * 1080 * 3),
    'from ROS: 40,000 floats': fromRos('floats', FLOATS, 40_000),
    'from ROS: 1 kB at 4.5 kHz': fromRos('chatter', STRING, 'x'.repeat(1000), 300),
    'to ROS: 461 kB as base64': toRos('compact', BYTES, Buffer.alloc(1.5 * VGA).toString('base64')),
    'to ROS: 100,000 floats': toRos(
      'floats',
      FLOATS,
      Array.from({ length: 100_000 }, () => 1.25),
    ),
  };
  try {
    for (const [name, start] of Object.entries(loads)) {
      const driver = rig.peer('cyclone');
      const twist = await driver.writer('rt/cmd_vel', TWIST).matched(2);
      const estop = await driver.writer('rt/safety/estop', BOOL).matched(2);
      const load = await start();
      const timer = setInterval(load.send, CAMERA_MS);
      const send = () => [twist.write({ linear: { x: 0.4 } }), estop.write({ data: true })];
      await measure(name, rig.stack, send, () => estop.writtenAt).finally(() => clearInterval(timer));
      rows[name] = { ...rows[name], 'bulk messages through': load.carried() };
      await rig.tidy();
    }
  } finally {
    await watcher.endAsync();
    await rig.stop();
  }
}

async function overRosbridge(): Promise<void> {
  const ros = { dds: false, rosbridge: { port: 0 }, topics: BULK_TOPICS };
  const stack = await Stack.start({
    services: ['ros2-bridge'],
    broker: 'embedded',
    config: { ...PATIENT, ros },
  });
  await stack.probe.client.unsubscribeAsync('rover/#');
  const [url] = await stack.processes['ros2-bridge'].printed(/ws:\/\/[\d.:]+/);
  const [driver, flooder] = [await bareClient(url), floodRosbridge(url)];
  const sentAt: number[] = [];
  const send = () => {
    driver.send({ op: 'publish', topic: '/cmd_vel', msg: { linear: { x: 0.4 } } });
    sentAt.push(now());
    driver.send({ op: 'publish', topic: '/safety/estop', msg: { data: true } });
  };
  try {
    await flooder.printed(/flowing/);
    await measure('rosbridge: 2.5 MB in, and back out', stack, send, () => sentAt);
  } finally {
    driver.socket.terminate();
    await Promise.all([flooder.stop(), stack.stop()]);
  }
}

await overDds();
await overRosbridge();
console.log(`Bulk data at 15 Hz beside ${COMMANDS} Twists and e-stops at ${1000 / PERIOD_MS} Hz`);
console.table(rows);
console.log(`ms of the slowest e-stop (goal ${TARGET_MS}): ${against(worstMs, TARGET_MS)}`);
