import { once } from 'node:events';
import type { Server } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import {
  createLogger,
  defineActor,
  runActor,
  type Actor,
  type Environment,
  type Running,
  type Service,
} from '@swervebus/bus';
import type { Config } from '@swervebus/config';
import { topics, type Summary } from '@swervebus/messages';
import { digester } from './digest.ts';
import { observe, OBSERVED } from './observer.ts';
import { servePage } from './server.ts';
import { COMMAND_PATH, summarise } from './summary.ts';

export { digester } from './digest.ts';
export { observe } from './observer.ts';
export { servePage } from './server.ts';
export { summarise } from './summary.ts';

const REVIEW_MS = 250;

/** The services without which the rover cannot drive. A ROS node may stand in for one, through the bridge. */
export function neededServices({ ros }: Config): string[] {
  return COMMAND_PATH.map((service) => (service === ros.replaces ? 'ros2-bridge' : service));
}

/** Keeps the retained `summary` up to date, and feeds the page. */
export const monitor: Actor = defineActor({
  name: 'dashboard',
  reads: OBSERVED,
  writes: [topics.summary, topics.digest],
  start(context) {
    digester.start(context);
    const facts = observe(context);
    let last: Summary | undefined;
    context.every(REVIEW_MS, () => {
      const summary = summarise(facts(), neededServices(context.config));
      if (!isDeepStrictEqual(summary, last)) context.publish(topics.summary, summary);
      last = summary;
    });
  },
});

export async function closePage(server: Server): Promise<void> {
  server.close().closeAllConnections();
  await once(server, 'close');
}

async function start(environment: Environment): Promise<Running> {
  const { config, loginFile, mqttUrl } = environment;
  const { host, port, mqtt_url: url } = config.dashboard;
  const mqtt = { url, port: Number(process.env.SWERVEBUS_WEBSOCKET_PORT) || config.broker.websocket_port };
  if (mqtt.url === undefined && mqtt.port === undefined) {
    createLogger('dashboard').warn(
      'the page cannot reach the bus: set broker.websocket_port, or dashboard.mqtt_url',
    );
  }
  const loginNeeded = loginFile !== undefined || mqttUrl.includes('@');
  const server = await servePage(
    config,
    { mqtt, loginNeeded, replay: false },
    process.env.SWERVEBUS_HTTP_HOST?.replace(/^\[|\]$/g, '') || host,
    port,
  );
  const running = runActor(monitor, environment);
  return { ready: running.ready, stop: () => closePage(server).then(() => running.stop()) };
}

export const service: Service = { start };
