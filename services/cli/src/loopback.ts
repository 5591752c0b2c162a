import { once } from 'node:events';
import type { Server } from 'node:http';
import { createServer } from 'node:net';
import { startBroker } from '@swervebus/broker';
import type { Environment, Running } from '@swervebus/bus';
import { closePage, servePage } from '@swervebus/dashboard';
import { numberFlag } from './command.ts';

export const LOOPBACK = '127.0.0.1';
export const PORT_FLAGS = { port: { type: 'string' }, 'http-port': { type: 'string' } } as const;

export interface LoopbackBus extends Pick<Running, 'stop'> {
  /** The environment in which to reach it. */
  readonly environment: Environment;
  readonly pageUrl: string;
}

export interface LoopbackOptions {
  /** 0 takes any free port. */
  readonly mqttPort: number;
  /** Left out: the config's, or any free one if that is taken. */
  readonly httpPort?: number;
  readonly replay: boolean;
}

export function portFlag(flag: string, text: string | undefined): number | undefined {
  return numberFlag(flag, text, { min: 0, max: 65_535, integer: true });
}

/** Starts the embedded broker, and the dashboard's page with MQTT over WebSocket on the same port. */
export async function startLoopbackBus(
  base: Environment,
  { mqttPort, httpPort, replay }: LoopbackOptions,
): Promise<LoopbackBus> {
  const { config } = base;
  const serve = (port: number): Promise<Server> =>
    servePage(config, { mqtt: {}, loginNeeded: config.broker.require_login, replay }, LOOPBACK, port);
  const page = await (httpPort === undefined
    ? serve(config.dashboard.port).catch(() => serve(0))
    : serve(httpPort));

  const mqttUrl = `mqtt://${LOOPBACK}:${mqttPort || (await freePort())}`;
  const environment = { ...base, mqttUrl, loginFile: undefined, healthFile: undefined };
  const broker = await startBroker(environment, { httpServer: page });
  return {
    environment,
    pageUrl: `http://${LOOPBACK}:${portOf(page)}`,
    async stop() {
      await broker.stop();
      await closePage(page);
    },
  };
}

function portOf(server: Pick<Server, 'address'>): number {
  const address = server.address();
  return typeof address === 'object' && address ? address.port : 0;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const port = portOf(server);
  await once(server.close(), 'close');
  return port;
}
