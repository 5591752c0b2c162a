// Runs in the virtual machine: one SocketCAN port, worked by lines on standard input. It prints what the port says.
import { createInterface } from 'node:readline';
import { createPort, type CanPort } from '@swervebus/can-driver';
import { makeConfig } from '@swervebus/config';
import { formatFrame, parseFrame } from '@swervebus/vesc';

const MAX_WAIT_MS = 1000;
const CYCLE_MS = 40;
let port: CanPort | undefined;
let repeated: string[] = [];

const commands: Record<string, (...words: string[]) => unknown> = {
  async open(name, bitrate = '1000000') {
    repeated = [];
    await port?.close();
    // Not through the schema, so that a test can ask for a rate that no adapter takes.
    port = createPort(
      `socketcan:${name}`,
      { ...makeConfig({}).can, bitrate: Number(bitrate) as 1_000_000 },
      MAX_WAIT_MS,
    );
    const log = (message: string): void => console.log(`log ${message}`);
    port.open({
      onFrame: (frame) => console.log(`frame ${formatFrame(frame)}`),
      onUp: (doubt) => console.log(doubt ? `doubt ${doubt}` : 'up'),
      onDown: (reason) => console.log(`down ${reason}`),
      log: { info: log, warn: log },
    });
  },
  send: (frame, ageMs = '0') => port?.send(parseFrame(frame), performance.now() - Number(ageMs)),
  repeat: (...frames) => void (repeated = frames),
  purge: () => port?.purge?.('asked to'),
  health: () => port?.health?.(),
};

setInterval(() => repeated.forEach((frame) => port?.send(parseFrame(frame))), CYCLE_MS);
for await (const line of createInterface({ input: process.stdin })) {
  const [name = '', ...words] = line.split(' ');
  console.log(`answer ${JSON.stringify((await commands[name]!(...words)) ?? null)}`);
}
process.exit();
