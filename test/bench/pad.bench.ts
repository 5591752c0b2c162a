// From a pad's event to `swerve` at a subscriber: through the built gamepad service, and through a 20 Hz polling
// timer on the same broker. The pad is a FIFO on the service's real evdev path, so the kernel's own input
// handling and the radio are not in the figures.
import { connectAsync } from 'mqtt';
import type { Socket } from 'node:net';
import { sleep, Stack, tempDir, until } from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';
import { against, median, percentile, sum, table } from './figures.ts';

const SAMPLES = 300;
const WARM_UP = 50;
const POLL_MS = 50;
const TARGET_RATIO = 1 / 20;

const pad = new FifoPad(tempDir()).plug();
const stack = await Stack.start({ services: ['gamepad'], config: { gamepad: pad.config } });
const { probe } = stack;

/** Moves the stick from end to end, at moments spread evenly over the timer's period, and times each arrival. */
async function measure(topic: string, move: (forward: number) => void): Promise<number[]> {
  const delays: number[] = [];
  for (let index = 0; index < WARM_UP + SAMPLES; index++) {
    await sleep(10 + ((index * 0.618) % 1) * POLL_MS);
    const forward = index % 2 ? 1 : -1;
    const heard = new Promise<number>((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`a move never arrived on ${topic}`)), 5000);
      probe.client.on('message', function listener(name, payload) {
        const now = performance.now();
        if (name !== `rover/${topic}` || JSON.parse(payload.toString()).data[0] !== forward) return;
        probe.client.off('message', listener);
        clearTimeout(timer);
        resolve(now);
      });
    });
    const movedAt = performance.now();
    move(forward);
    delays.push((await heard) - movedAt);
  }
  return delays.slice(WARM_UP);
}

async function measurePolling(): Promise<number[]> {
  const client = await connectAsync(stack.url);
  (client.stream as Socket).setNoDelay(true);
  let stick = 0;
  const send = () => client.publish('rover/polled', JSON.stringify({ data: [stick, 0, -1, -1] }));
  const timer = setInterval(send, POLL_MS);
  try {
    return await measure('polled', (forward) => (stick = forward));
  } finally {
    clearInterval(timer);
    await client.endAsync();
  }
}

const mean = (delays: number[]) => sum(delays) / delays.length;
const row = (name: string, delays: number[]) => [
  name,
  ...[mean(delays), median(delays), percentile(delays, 0.99)].map((ms) => ms.toFixed(2)),
];

try {
  await until(() => probe.heard.some(({ json }) => json?.state === 'ready'), 'the pad to be ready');
  // As swerve-ik does: a subscriber to # is served in batches.
  await probe.client.unsubscribeAsync('rover/#');
  await probe.client.subscribeAsync(['rover/swerve', 'rover/polled', 'rover/direct']);
  const service = await measure('swerve', (leftY) => pad.set({ leftY }));
  await stack.processes.gamepad!.stop();
  const polling = await measurePolling();
  const floor = await measure('direct', (forward) => probe.publish('direct', { data: [forward, 0, -1, -1] }));
  table(`Pad event to swerve, ${SAMPLES} moves each`, [
    ['', 'mean, ms', 'median, ms', '99th percentile, ms'],
    row('gamepad service', service),
    row('20 Hz polling timer', polling),
    row('the broker alone', floor),
    [`ratio (target ${TARGET_RATIO})`, against(mean(service) / mean(polling), TARGET_RATIO, 3), '', ''],
  ]);
} finally {
  pad.unplug();
  await stack.stop();
}
