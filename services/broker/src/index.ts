import type { Server } from 'node:http';
import { createLogger, type Environment, type Running, type Service } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { didYouMean, quote } from '@swervebus/messages';
import { createBroker } from './broker.ts';
import { endpointsOf, isLoopback, labelOf, type ExtraEndpoints } from './endpoints.ts';
import { listen } from './listen.ts';
import { Logins } from './logins.ts';

export { BUILT_IN_LOGINS, EVERY_ROLE, Logins, OPERATOR, type Grant, type Login } from './logins.ts';

export interface BrokerOptions extends ExtraEndpoints {
  /** A server that is already listening, whose WebSocket upgrades the broker takes. Its owner closes it. */
  readonly httpServer?: Server;
}

/** Starts the broker on MQTT_URL. It is listening when this resolves. */
export async function startBroker(environment: Environment, options: BrokerOptions = {}): Promise<Running> {
  const { config, stateDir } = environment;
  const { httpServer } = options;
  const log = createLogger('broker');
  const endpoints = await endpointsOf(environment, options);
  const hosts = [
    ...endpoints.flatMap((each) => (each.kind === 'unix' ? [] : each.host)),
    ...hostsOf(httpServer),
  ];

  // Under Compose each service waits for its login, even when LISTEN_ADDRESS is 127.0.0.1.
  const guarded = options.listenAddress !== undefined || !hosts.every(isLoopback);
  const logins = config.broker.require_login || guarded ? new Logins(stateDir) : undefined;
  if (logins && (await logins.generate()).length > 0)
    log.info(`made logins in ${logins.folder}; \`swervebus login\` prints the operator's`);

  const names = (await logins?.names()) ?? [];
  for (const name of Object.keys(config.broker.grants))
    if (logins && !names.includes(name))
      log.warn(`broker.grants: there is no login named ${quote(name)}${didYouMean(name, names)}`);

  const broker = await createBroker(environment, logins, log);
  const closers: (() => void)[] = [];
  const stop = async (): Promise<void> => {
    await broker.close();
    for (const close of closers) close();
  };
  try {
    for (const endpoint of endpoints) closers.push(await listen(endpoint, broker, config));
    if (httpServer) closers.push((await import('./websocket.ts')).serveWebSocket(httpServer, broker, config));
  } catch (error) {
    await stop();
    throw error;
  }
  const access = logins ? 'writing needs a login' : 'anyone on this computer may write';
  log.info(`listening on ${endpoints.map(labelOf).join(', ')}; ${access}`);
  return { ready: Promise.resolve(), stop };
}

export const service: Service = {
  start(environment) {
    // Compose passes a variable that is not set as an empty one.
    const { SWERVEBUS_SOCKET: socket, SWERVEBUS_WEBSOCKET_PORT: port } = process.env;
    if (port && !(/^[1-9]\d*$/.test(port) && Number(port) <= 65_535))
      throw new InputError(`SWERVEBUS_WEBSOCKET_PORT ${quote(port)} is not a port from 1 to 65535`);
    return startBroker(environment, {
      socketPath: socket || undefined,
      listenAddress: process.env.SWERVEBUS_LISTEN_ADDRESS || undefined,
      websocketPort: port ? Number(port) : environment.config.broker.websocket_port,
    });
  },
};

function hostsOf(server: Server | undefined): string[] {
  const address = server?.address();
  if (address === null) throw new Error('the HTTP server must be listening before the broker starts');
  return typeof address === 'object' ? [address.address] : [];
}
