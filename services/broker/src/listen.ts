import { once } from 'node:events';
import { chmod, lstat, rm } from 'node:fs/promises';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { createLogger, limitSockets, messageOf } from '@swervebus/bus';
import { InputError, type Config } from '@swervebus/config';
import type { Broker } from './broker.ts';
import { labelOf, type Endpoint, type NetworkEndpoint } from './endpoints.ts';

const HANDSHAKE_MS = 10_000;
/** Keeps sockets that never get as far as MQTT from using up the process's file descriptors. */
const SPARE_SOCKETS = 1024;

const REBIND_MS = 1000;

const REASONS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'it is already in use. Is another broker running? Stop that one, or choose another address',
  EADDRNOTAVAIL: "that is not one of this computer's addresses",
  EACCES: 'permission denied',
};

/** Opens one endpoint, and returns what closes it. */
export async function listen(endpoint: Endpoint, broker: Broker, config: Config): Promise<() => void> {
  const server =
    endpoint.kind === 'unix'
      ? createServer((socket) => broker.accept(socket, 'the Unix socket'))
      : await networkServer(endpoint, broker, config);
  const sockets = new Set<Socket>();
  limitSockets(server, config.broker.limits.connections + SPARE_SOCKETS);
  server.on('connection', (socket: Socket) => {
    // Nagle's algorithm would hold each small packet for up to 40 ms.
    sockets.add(socket.setNoDelay(true).once('close', () => sockets.delete(socket)));
  });

  let stopWaiting: (() => void) | undefined;
  try {
    if (endpoint.kind === 'unix') {
      await removeIfAbandoned(endpoint.path);
      await once(server.listen(endpoint.path), 'listening');
      await chmod(endpoint.path, 0o660);
    } else {
      await bind(server, endpoint).catch((error: unknown) => {
        if (!endpoint.mayBeLate || codeOf(error) !== 'EADDRNOTAVAIL') throw error;
        stopWaiting = bindLater(server, endpoint);
      });
    }
  } catch (error) {
    server.close();
    throw new Error(refusalOf(endpoint, error), { cause: error });
  }
  server.on('error', (error) => {
    if (server.listening) broker.problems.report({ address: labelOf(endpoint) }, messageOf(error));
  });
  return () => {
    stopWaiting?.();
    server.close();
    for (const socket of sockets) socket.destroy();
  };
}

async function bind(server: Server, { port, host }: NetworkEndpoint): Promise<void> {
  await once(server.listen(port, host), 'listening');
}

/** Keeps trying, while the other endpoints serve. Returns what stops it. */
function bindLater(server: Server, endpoint: NetworkEndpoint): () => void {
  const log = createLogger('broker');
  let lastCode = 'EADDRNOTAVAIL';
  log.warn(`${labelOf(endpoint)} opens once this computer has that address`);
  const timer = setInterval(() => {
    bind(server, endpoint).then(
      () => {
        clearInterval(timer);
        return log.info(`${labelOf(endpoint)} is open now`);
      },
      (error: unknown) => {
        if (codeOf(error) !== lastCode) log.warn(refusalOf(endpoint, error));
        lastCode = codeOf(error);
      },
    );
  }, REBIND_MS);
  return () => clearInterval(timer);
}

function refusalOf(endpoint: Endpoint, error: unknown): string {
  return `the broker cannot listen on ${labelOf(endpoint)}: ${REASONS[codeOf(error)] ?? messageOf(error)}`;
}

function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** TLS and HTTP are loaded only when they are used, since most brokers need neither. */
async function networkServer(
  { kind, tls }: NetworkEndpoint,
  broker: Broker,
  config: Config,
): Promise<Server> {
  const accept = (socket: Socket): void => broker.accept(socket, socket.remoteAddress ?? '');
  if (kind === 'mqtt' && !tls) return createServer(accept);
  const secure = { ...tls, handshakeTimeout: HANDSHAKE_MS };
  const onTlsError = (error: Error, socket: Socket): void => {
    broker.problems.report(
      { address: socket.remoteAddress ?? '' },
      `refused a connection: TLS: ${error.message}`,
    );
    socket.destroy();
  };
  try {
    if (kind === 'mqtt')
      return (await import('node:tls')).createServer(secure, accept).on('tlsClientError', onTlsError);
    const server = tls
      ? (await import('node:https')).createServer(secure)
      : (await import('node:http')).createServer();
    server.on('request', (_request, response) =>
      response.writeHead(426).end('This port serves MQTT over WebSocket.\n'),
    );
    server.setTimeout(HANDSHAKE_MS).on('tlsClientError', onTlsError);
    (await import('./websocket.ts')).serveWebSocket(server, broker, config);
    return server;
  } catch (error) {
    throw tls
      ? new InputError(`broker.tls: the certificate and key cannot be used: ${messageOf(error)}`)
      : error;
  }
}

/** A broker that was killed leaves its socket file behind. */
async function removeIfAbandoned(path: string): Promise<void> {
  const file = await lstat(path).catch(() => undefined);
  if (!file?.isSocket()) return;
  const probe = connect(path);
  try {
    await once(probe, 'connect');
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') await rm(path);
  } finally {
    probe.destroy();
  }
}
