import type { Server, Socket } from 'node:net';

/** After this much silence the kernel asks the other end ten times, a second apart, whether it is still there. */
const TCP_KEEP_ALIVE_MS = 10_000;

/** The clients of the address that has the most clients, in order. On a tie, the latest client's address wins. */
export function busiestAddress<T>(clients: Iterable<T>, addressOf: (client: T) => string | undefined): T[] {
  const byAddress = new Map<string | undefined, T[]>();
  let busiest: T[] = [];
  for (const client of clients) {
    const group = byAddress.get(addressOf(client)) ?? [];
    byAddress.set(addressOf(client), group);
    if (group.push(client) >= busiest.length) busiest = group;
  }
  return busiest;
}

/**
 * Limits a server's sockets so that no computer can keep the others out. Over the limit, it closes the newest socket of
 * the address that has the most. It also closes sockets whose other end has vanished.
 */
export function limitSockets(server: Server, limit: number): void {
  const addresses = new Map<Socket, string | undefined>();
  server.on('connection', (socket: Socket) => {
    socket.setKeepAlive(true, TCP_KEEP_ALIVE_MS).once('close', () => addresses.delete(socket));
    addresses.set(socket, socket.remoteAddress);
    if (addresses.size <= limit) return;
    const newest = busiestAddress(addresses.keys(), (each) => addresses.get(each)).at(-1);
    if (newest) addresses.delete(newest.destroy());
  });
}
