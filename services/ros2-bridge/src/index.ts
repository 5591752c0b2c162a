import {
  createLogger,
  defineActor,
  messageOf,
  runActor,
  type Environment,
  type Running,
  type Service,
} from '@swervebus/bus';
import { resolvePath } from '@swervebus/config';
import { allTopics } from '@swervebus/messages';
import { Catalog } from './catalog.ts';
import { bridgeDds, inboundOf } from './dds/join.ts';
import { NetworkWatch } from './dds/network.ts';
import { discoveryOf, namespaceOf } from './dds/settings.ts';
import { loadShim } from './dds/shim.ts';
import { Registry } from './interfaces/registry.ts';
import { watchReplacedService } from './replaced.ts';
import { serveRosbridge } from './rosbridge/server.ts';

const NAME = 'ros2-bridge';

/** Makes the bus and a ROS 2 graph one system: as a node on DDS, and as a rosbridge server. */
async function start(environment: Environment): Promise<Running> {
  const { ros } = environment.config;
  const msgPaths = ros.msg_paths.map((path) => resolvePath(environment.configFile, path));
  const catalog = new Catalog(
    environment.config,
    new Registry(ros.distro, msgPaths),
    namespaceOf(ros, process.env),
  );
  const inbound = inboundOf(ros, catalog);
  const network = await NetworkWatch.start(discoveryOf(ros, process.env), createLogger(NAME));
  const open = ros.dds
    ? await loadShim().catch((error: unknown) => `no DDS: ${messageOf(error)}`)
    : undefined;

  let joinRos: (() => void) | undefined;
  let listening: Promise<void> | undefined;
  const actor = defineActor({
    name: NAME,
    reads: [...allTopics, ...catalog.fixed],
    writes: allTopics,
    start(context) {
      context.onStop(() => network.stop());
      if (typeof open === 'function') {
        joinRos = bridgeDds(context, { catalog, inbound, network, open });
      } else if (open) {
        context.log.warn(open);
        context.diagnose(() => [{ name: 'DDS', level: 'warn', message: open }]);
      }
      if (ros.rosbridge.enabled) listening = serveRosbridge(context, environment, catalog);
      if (ros.replaces) watchReplacedService(context, ros.replaces);
    },
  });
  const running = runActor(actor, environment);
  return { ready: running.ready.then(joinRos).then(() => listening), stop: () => running.stop() };
}

export const service: Service = { start };
