import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { whyForeignPage, type Config } from '@swervebus/config';
import { createWebSocketStream, WebSocketServer } from 'ws';
import type { Broker } from './broker.ts';

/** Takes an HTTP server's upgrades as MQTT connections, on any path. Returns what ends that. */
export function serveWebSocket(server: Server, broker: Broker, config: Config): () => void {
  const { allowed_origins, limits } = config.broker;
  // ws refuses a longer message from its frame header.
  const sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: limits.packet_bytes,
  });

  const onUpgrade = (request: IncomingMessage, socket: Duplex, head: Buffer): void => {
    const address = request.socket.remoteAddress ?? '';
    const why = whyForeignPage(request.headers, allowed_origins, broker.checksLogins);
    if (why === undefined)
      return sockets.handleUpgrade(request, socket, head, (ws) =>
        broker.accept(createWebSocketStream(ws), address),
      );
    broker.problems.report({ address }, `refused a connection: ${why}`);
    socket.on('error', () => socket.destroy());
    socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\nContent-Length: 0\r\n\r\n', () =>
      socket.destroy(),
    );
  };
  server.on('upgrade', onUpgrade);
  return () => void server.off('upgrade', onUpgrade);
}
