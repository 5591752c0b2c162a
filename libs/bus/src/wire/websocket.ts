import type { Duplex } from 'node:stream';
import { createWebSocketStream, WebSocket } from 'ws';

export function openWebSocket(url: string, ca: Buffer | undefined): Duplex {
  const socket = new WebSocket(url, 'mqtt', { ca });
  const stream = createWebSocketStream(socket);
  socket.on('close', () => stream.destroy());
  return stream;
}
