import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { parseFrame } from '@swervebus/vesc';
import { expect, onTestFinished, test, vi } from 'vitest';
import { REOPEN_MS } from './port.ts';
import { SlcanPort } from './slcan.ts';

const MAX_WAIT_MS = 200;

async function open() {
  const adapter = { heard: '', ended: '', downs: [] as string[] };
  const server = createServer((socket: Socket) => {
    socket.on('data', (chunk) => (adapter.heard += chunk.toString()));
    socket.on('error', (error: NodeJS.ErrnoException) => (adapter.ended = `${error.code}`));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const port = new SlcanPort('127.0.0.1', (server.address() as AddressInfo).port, 1_000_000, MAX_WAIT_MS);
  onTestFinished(() => port.close().then(() => void server.close()));
  port.open({ onFrame() {}, onUp() {}, onDown: (reason) => adapter.downs.push(reason) });
  await expect.poll(() => adapter.heard, { timeout: 10_000 }).toBe('C\rS8\rO\r');
  adapter.heard = '';
  return { port, adapter };
}

test('a frame is dropped if the process freezes between taking it and writing it', async () => {
  const { port, adapter } = await open();
  port.send(parseFrame('00000346#00000BB8'));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, MAX_WAIT_MS + 10);
  await new Promise(setImmediate);
  port.send(parseFrame('00000246#00002710'));
  await expect.poll(() => adapter.heard, { timeout: 10_000 }).toBe('T00000246400002710\r');
});

test('a purge resets the connection, says why, and opens another with no pause', async () => {
  const { port, adapter } = await open();
  port.send(parseFrame('00000346#00000BB8'));
  const timers = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => timers.mockRestore());
  port.purge('jammed');
  await expect
    .poll(() => adapter, { timeout: 10_000 })
    .toEqual({ heard: 'C\rS8\rO\r', ended: 'ECONNRESET', downs: [expect.stringMatching(/: jammed$/)] });
  expect(timers.mock.calls.map(([, ms]) => ms)).not.toContain(REOPEN_MS);
});
