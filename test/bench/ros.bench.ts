// What the bridge adds to a Twist: from a typed DDS writer to an MQTT subscriber, through the bridge and the broker,
// beside the hop from the same writer to a typed DDS reader. A plain MQTT hop shows how much of that is the broker
// and the subscriber. All times are from one monotonic clock.
import type { Socket } from 'node:net';
import { connectAsync } from 'mqtt';
import { sleep, until } from '../harness/index.ts';
import { VENDORS, type Vendor } from '../ros/build-peers.ts';
import { Rig, TWIST } from '../ros/rig.ts';
import { against, median, percentile } from './figures.ts';

const SAMPLES = 500;
const WARM_UP = 250;
const PERIOD_MS = 20;
const TARGET_MS = 1;

const rig = await Rig.start();
const now = () => Number(process.hrtime.bigint()) / 1e6;
/** When each message came, by its number. */
const arrivals = { 'rover/cmd_vel': new Map<number, number>(), 'bench/plain': new Map<number, number>() };
// It subscribes by name, as swerve-ik does: the broker serves a watcher of everything last.
await rig.probe.close();
const [publisher, subscriber] = await Promise.all([connectAsync(rig.stack.url), connectAsync(rig.stack.url)]);
(publisher.stream as Socket).setNoDelay(true);
await subscriber.subscribeAsync(Object.keys(arrivals));
subscriber.on('message', (topic, payload) => {
  const at = now();
  arrivals[topic as keyof typeof arrivals].set(JSON.parse(payload.toString()).linear.x * 1024, at);
});

/** A message that never came counts as infinitely late. */
function delays(sentAt: number[], cameAt: Map<number, number>): number[] {
  const all = sentAt.map((at, index) => (cameAt.get(index) ?? Infinity) - at);
  return all.slice(WARM_UP);
}

/** The paths take turns, so that they see the same machine and do not compete. */
async function measure(vendor: Vendor): Promise<Record<'direct' | 'bridged' | 'plain', number[]>> {
  const sender = rig.peer(vendor);
  const reader = rig.peer('fast').reader('rt/direct', TWIST);
  const direct = await sender.writer('rt/direct', TWIST).matched();
  const bridged = await sender.writer('rt/cmd_vel', TWIST).matched(2);
  await reader.matched();
  for (const each of Object.values(arrivals)) each.clear();
  const publishedAt: number[] = [];
  const plain = {
    write(message: object) {
      publishedAt.push(now());
      publisher.publish('bench/plain', JSON.stringify(message));
    },
  };
  for (let index = 0; index < WARM_UP + SAMPLES; index++) {
    for (const writer of [direct, bridged, plain]) {
      writer.write({ linear: { x: index / 1024 } });
      await sleep(PERIOD_MS / 3);
    }
  }
  await until(() => bridged.writtenAt.length === WARM_UP + SAMPLES, 'the last write');
  await sleep(100);
  await rig.tidy();
  const inRos = new Map(reader.samples.map(({ at, message }) => [message.linear.x * 1024, at]));
  return {
    direct: delays(direct.writtenAt, inRos),
    bridged: delays(bridged.writtenAt, arrivals['rover/cmd_vel']),
    plain: delays(publishedAt, arrivals['bench/plain']),
  };
}

const row = (times: number[]) => ({
  'median ms': +median(times).toFixed(2),
  'p99 ms': +percentile(times, 0.99).toFixed(2),
  lost: times.filter((delay) => delay === Infinity).length,
});

try {
  for (const vendor of VENDORS) {
    const { direct, bridged, plain } = await measure(vendor);
    const added = median(bridged) - median(direct);
    console.log(`A Twist from a ${vendor} DDS writer at ${1000 / PERIOD_MS} Hz, ${SAMPLES} messages each`);
    console.table({ 'DDS to DDS': row(direct), 'DDS to MQTT': row(bridged), 'MQTT to MQTT': row(plain) });
    console.log(
      `ms that the bridge and the broker add at the median (goal ${TARGET_MS}): ${against(added, TARGET_MS)}`,
    );
  }
} finally {
  await Promise.all([publisher.endAsync(), subscriber.endAsync()]);
  await rig.stop();
}
