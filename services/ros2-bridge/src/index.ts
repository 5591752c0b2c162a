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
import { allTopics, compiled, topics } from '@swervebus/messages';
import { Converter } from './bulk/converter.ts';
import { Pacer } from './bulk/pacer.ts';
import { catalogOf } from './catalog.ts';
import { bridgeDds, inboundOf } from './dds/join.ts';
import { NetworkWatch } from './dds/network.ts';
import { discoveryOf, hintsForVariables, namespaceOf } from './dds/settings.ts';
import { loadShim } from './dds/shim.ts';
import { startingLayout } from './interfaces/layout.ts';
import { watchReplacedService } from './replaced.ts';
import { serveRosbridge } from './rosbridge/server.ts';

const NAME = 'ros2-bridge';

/** Makes the bus and a ROS 2 graph one system: as a node on DDS, and as a rosbridge server. */
async function start(environment: Environment): Promise<Running> {
  const { config, configFile } = environment;
  const { ros } = config;
  const source = {
    config,
    layout: startingLayout(ros.distro, process.env.ROS_DISTRO),
    msgPaths: ros.msg_paths.map((path) => resolvePath(configFile, path)),
    namespace: namespaceOf(ros, process.env),
  };
  const catalog = catalogOf(source);
  const bulk = { pacer: new Pacer(), converter: new Converter(source) };
  const inbound = inboundOf(ros, catalog);
  const network = await NetworkWatch.start(discoveryOf(ros, process.env), createLogger(NAME));
  const open = ros.dds
    ? await loadShim().catch((error: unknown) => `no DDS: ${messageOf(error)}`)
    : undefined;

  // Compile the schemas now, so that the first e-stop is not delayed.
  for (const { schema } of [topics.estop, topics.cmdVel]) compiled(schema);

  let joinRos: (() => void) | undefined;
  let listening: Promise<void> | undefined;
  const actor = defineActor({
    name: NAME,
    reads: [...allTopics, ...catalog.fixed],
    writes: allTopics,
    start(context) {
      context.onStop(() => network.stop());
      context.onStop(() => bulk.converter.stop());
      if (typeof open === 'function') {
        const hints = hintsForVariables(network.discovery, process.env);
        joinRos = bridgeDds(context, { catalog, inbound, network, open, bulk, hints, configFile });
      } else if (open) {
        context.log.warn(open);
        context.diagnose(() => [{ name: 'DDS', level: 'warn', message: open }]);
      }
      if (ros.rosbridge.enabled) listening = serveRosbridge(context, environment, catalog, bulk);
      if (ros.replaces) watchReplacedService(context, ros.replaces);
    },
  });
  const running = runActor(actor, environment);
  return { ready: running.ready.then(joinRos).then(() => listening), stop: () => running.stop() };
}

export const service: Service = { start };
