import { createServer, STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { limitSockets, messageOf, RateLimit, type Context, type Environment } from '@swervebus/bus';
import { WebSocketServer } from 'ws';
import type { Bulk } from '../bulk/index.ts';
import type { Catalog } from '../catalog.ts';
import { watchForStalls } from '../stall.ts';
import { admit, Denied, loginOf, requireLogins } from './admit.ts';
import { runSession } from './session.ts';

const MAX_FRAME_BYTES = 4 * 1024 * 1024;
/** Counted separately for clients with and without a login, so that viewers cannot lock the operator out. */
const MAX_CLIENTS = 32;
const MAX_SOCKETS = 256;
const RETRY_MS = 1000;
const KEEP_ALIVE_MS = 5000;

/** Serves rosbridge until the actor stops. Resolves after the first attempt to listen; a busy port is retried. */
export function serveRosbridge(
  context: Context,
  environment: Environment,
  catalog: Catalog,
  bulk: Bulk,
): Promise<void> {
  const { config, log } = context;
  const { host, port } = config.ros.rosbridge;
  const stalled = watchForStalls(context);
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_FRAME_BYTES });
  const sessions = new Set<Promise<void>>();
  const clients = { login: 0, anonymous: 0 };
  const warnings = new RateLimit(5, 0.2);
  let onLoopback = false;
  let problem: string | undefined;

  const server = createServer({ keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS }, (_, response) => {
    response.writeHead(426, { 'content-type': 'text/plain', upgrade: 'websocket' });
    response.end('This is rosbridge. Connect with a WebSocket.\n');
  });
  limitSockets(server, MAX_SOCKETS);

  const serve = async (request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> => {
    if (!onLoopback) await requireLogins(environment);
    const bus = await admit(request, environment);
    let session: Promise<void> | undefined;
    // It calls back at once, or not at all if the handshake is bad or the client has left.
    sockets.handleUpgrade(
      request,
      socket,
      head,
      (client) => (session = runSession(client, bus, { catalog, stalled, bulk })),
    );
    await (session ?? bus.close());
  };

  server.on('upgrade', (request, socket, head) => {
    socket.on('error', () => socket.destroy());
    const kind = loginOf(request) ? 'login' : 'anonymous';
    const full = ++clients[kind] > MAX_CLIENTS;
    const session = (
      full ? Promise.reject(new Denied(503, `over ${MAX_CLIENTS} clients`)) : serve(request, socket, head)
    )
      .catch((error: unknown) => {
        if (warnings.take(context.now())) log.warn(`rosbridge turned a client away: ${messageOf(error)}`);
        deny(socket, error instanceof Denied ? error.status : 500, messageOf(error));
      })
      .finally(() => {
        clients[kind]--;
        sessions.delete(session);
      });
    sessions.add(session);
  });

  context.diagnose(() => [
    {
      name: 'rosbridge',
      level: problem ? 'warn' : 'ok',
      message: problem ?? 'listening',
      values: { clients: sockets.clients.size },
    },
  ]);
  context.onStop(async () => {
    server.close();
    server.closeAllConnections();
    sockets.close();
    for (const client of sockets.clients) client.terminate();
    await Promise.all(sessions);
  });

  return new Promise((resolve) => {
    server.on('listening', () => {
      const bound = server.address();
      if (typeof bound !== 'object' || !bound) return;
      onLoopback = /^(127\.|::1$)/.test(bound.address);
      problem = undefined;
      log.info(`rosbridge listens on ws://${host.includes(':') ? `[${host}]` : host}:${bound.port}`);
      resolve();
    });
    server.on('error', (error) => {
      const message = `rosbridge cannot listen (${error.message}); see ros.rosbridge`;
      if (message !== problem) log.warn(message);
      problem = message;
      if (!server.listening) context.after(RETRY_MS, () => server.listen(port, host));
      resolve();
    });
    server.listen(port, host);
  });
}

function deny(socket: Duplex, status: number, reason: string): void {
  const challenge = status === 401 ? ['WWW-Authenticate: Basic realm="swervebus"'] : [];
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    ...challenge,
    'Content-Type: text/plain; charset=utf-8',
  ];
  socket.end(`${[...head, 'Connection: close'].join('\r\n')}\r\n\r\n${reason}\n`, () => socket.destroy());
}
