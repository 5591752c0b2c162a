// A rosbridge client with too much to say: `node flooder.ts <url>`. It is a process of its own, so that it cannot
// hold up whoever measures. It prints `flowing` once its data has come back, and ends by itself.
import { WebSocket } from 'ws';

const LIFETIME_MS = 30_000;
const PERIOD_MS = 1000 / 15;
const pixels = (count: number) => Buffer.alloc(count, 200).toString('base64');
const frames = [
  ['/compact', pixels(640 * 480 * 2)],
  ['/numbers', pixels(640 * 480 * 3)],
  ['/floats', Array.from({ length: 100_000 }, () => 1.25)],
].map(([topic, data]) => Buffer.from(JSON.stringify({ op: 'publish', topic, msg: { data } })));

const socket = new WebSocket(process.argv[2], { generateMask: (mask) => mask.fill(0) });
socket.on('open', () => {
  for (const topic of ['/compact', '/floats']) socket.send(JSON.stringify({ op: 'subscribe', topic }));
  setInterval(() => {
    if (socket.bufferedAmount === 0) for (const frame of frames) socket.send(frame, { binary: false });
  }, PERIOD_MS);
});
socket.on('message', (frame: Buffer) => frame.length > 100_000 && console.log('flowing'));
socket.on('close', (code, reason) => {
  console.log(`closed with ${code} ${reason.toString()}`);
  process.exit(1);
});
setTimeout(() => process.exit(0), LIFETIME_MS);
