import { once } from 'node:events';
import type { Server } from 'node:http';
import { createServer } from 'node:net';
import type { Environment, Running, Service } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { Aedes } from 'aedes';
import { createWebSocketStream, WebSocketServer } from 'ws';

export interface BrokerOptions {
  /** A server that is already listening, whose WebSocket upgrades the broker takes. Its owner closes it. */
  readonly httpServer?: Server;
}

export async function startBroker(environment: Environment, options: BrokerOptions = {}): Promise<Running> {
  const { hostname, port } = new URL(environment.mqttUrl);
  if (hostname !== '127.0.0.1') throw new InputError('the broker listens on 127.0.0.1 only');
  const aedes = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, (socket) => aedes.handle(socket));
  await once(server.listen(Number(port || 1883), hostname), 'listening');
  if (options.httpServer) {
    new WebSocketServer({ server: options.httpServer }).on('connection', (socket) =>
      aedes.handle(createWebSocketStream(socket)),
    );
  }
  return {
    ready: Promise.resolve(),
    async stop() {
      server.close();
      await new Promise<void>((resolve) => aedes.close(resolve));
    },
  };
}

export const service: Service = { start: (environment) => startBroker(environment) };
