// What the bridge adds to a Twist: from a typed DDS writer to an MQTT subscriber, through the bridge and the broker,
// beside the hop from the same writer to a typed DDS reader. All times are from one monotonic clock.
import { connectAsync } from 'mqtt';
import { sleep, until } from '../harness/index.ts';
import { VENDORS, type Vendor } from '../ros/build-peers.ts';
import type { Endpoint } from '../ros/peer.ts';
import { Rig, TWIST } from '../ros/rig.ts';

const SAMPLES = 500;
const WARM_UP = 250;
const PERIOD_MS = 20;
const TARGET_MS = 1;

const rig = await Rig.start();
const onBus = new Map<number, number>();
// It subscribes to the one topic, as swerve-ik does: the broker serves a watcher of everything last.
await rig.probe.close();
const subscriber = await connectAsync(rig.stack.url);
await subscriber.subscribeAsync('rover/cmd_vel');
subscriber.on('message', (_, payload) => {
  const at = Number(process.hrtime.bigint()) / 1e6;
  onBus.set(JSON.parse(payload.toString()).linear.x * 1024, at);
});

/** Sorted delays. A message that never came counts as infinitely late. */
function delays(writer: Endpoint, arrivals: Map<number, number>): number[] {
  const all = writer.writtenAt.map((at, index) => (arrivals.get(index) ?? Infinity) - at);
  return all.slice(WARM_UP).sort((a, b) => a - b);
}

/** The two paths take turns, so that they see the same machine and do not compete. */
async function measure(vendor: Vendor): Promise<{ direct: number[]; bridged: number[] }> {
  const sender = rig.peer(vendor);
  const reader = rig.peer('fast').reader('rt/direct', TWIST);
  const direct = await sender.writer('rt/direct', TWIST).matched();
  const bridged = await sender.writer('rt/cmd_vel', TWIST).matched(2);
  await reader.matched();
  onBus.clear();
  for (let index = 0; index < WARM_UP + SAMPLES; index++) {
    for (const writer of [direct, bridged]) {
      writer.write({ linear: { x: index / 1024 } });
      await sleep(PERIOD_MS / 2);
    }
  }
  await until(() => bridged.writtenAt.length === WARM_UP + SAMPLES, 'the last write');
  await sleep(100);
  await rig.tidy();
  const inRos = new Map(reader.samples.map(({ at, message }) => [message.linear.x * 1024, at]));
  return { direct: delays(direct, inRos), bridged: delays(bridged, onBus) };
}

const median = (sorted: number[]) => sorted[sorted.length >> 1]!;
const row = (sorted: number[]) => ({
  'median ms': +median(sorted).toFixed(2),
  'p99 ms': +sorted[Math.floor(sorted.length * 0.99)]!.toFixed(2),
  lost: sorted.filter((delay) => delay === Infinity).length,
});

try {
  for (const vendor of VENDORS) {
    const { direct, bridged } = await measure(vendor);
    const added = median(bridged) - median(direct);
    console.log(`A Twist from a ${vendor} DDS writer at ${1000 / PERIOD_MS} Hz, ${SAMPLES} messages each`);
    console.table({ 'to a Fast DDS reader': row(direct), 'to an MQTT subscriber': row(bridged) });
    console.log(
      `the bridge and the broker add ${added.toFixed(2)} ms at the median, ` +
        `target under ${TARGET_MS}: ${added < TARGET_MS ? 'met' : 'MISSED'}`,
    );
    if (!(added < TARGET_MS)) process.exitCode = 1;
  }
} finally {
  await subscriber.endAsync();
  await rig.stop();
}
