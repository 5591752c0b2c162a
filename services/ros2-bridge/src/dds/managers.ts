import type { Cancel } from '@swervebus/bus';
import { fromRos, isRosName } from '@swervebus/config';
import { allRequests, at, Refusal, requestAt, requests, topics, type Request } from '@swervebus/messages';
import type { RosGraph } from './graph.ts';
import { parameterServices, type ParameterStore } from './parameters.ts';
import { offerService, serviceOf, type RosService } from './services.ts';
import type { Side } from './side.ts';
import { SpawnerParameters } from './spawner.ts';

const MANAGER = 'controller-manager';
const MAX_MANAGERS = 16;

export function isForManager({ pattern }: Request): boolean {
  return pattern.startsWith('{manager');
}

/** A request that changes nothing is open to ROS whatever `ros.from_ros` says. */
export function isOpenToRos({ callers }: Request): boolean {
  return callers.includes('ros2-bridge');
}

/** Shows each controller manager as a ROS node only while it runs, so that a spawner waits until the manager is up. */
export function offerManagers(side: Side, graph: RosGraph, configFolder?: string): void {
  const { context, catalog } = side;
  /** The manager that each instance runs. */
  const instances = new Map<string, string>();
  const offered = new Map<string, Cancel>();

  const cancel = context.on(at(topics.presence, MANAGER), ({ online, group }, { name }) => {
    if (online) instances.set(name, group ?? 'controller_manager');
    else instances.delete(name);
    const running = new Set(instances.values());
    for (const [manager, withdraw] of offered) {
      if (running.has(manager)) continue;
      withdraw();
      offered.delete(manager);
    }
    for (const manager of running) {
      if (offered.has(manager) || offered.size >= MAX_MANAGERS || !isRosName(catalog.rosName(manager)))
        continue;
      offered.set(manager, offerManager(side, graph, manager, new SpawnerParameters(configFolder)));
    }
  });
  side.onLeave(() => {
    cancel();
    for (const withdraw of offered.values()) withdraw();
  });
}

function offerManager(side: Side, graph: RosGraph, manager: string, spawner: SpawnerParameters): Cancel {
  const node = graph.node(side.catalog.rosName(manager));
  const left = servicesOf(side, manager, spawner);
  // One at a time, as the rover may be driving and each takes a few milliseconds.
  const offerNext = (): void => {
    const service = left.shift();
    if (!service) return;
    stop = side.context.after(1, offerNext);
    offerService({ ...side, node }, service);
  };
  let stop = side.context.after(0, offerNext);
  return () => {
    stop();
    node.close();
  };
}

function servicesOf(side: Side, manager: string, spawner: SpawnerParameters): RosService[] {
  const { context, catalog } = side;
  const letIn = new Set(fromRos(context.config.ros).requests.map(({ name }) => name));
  const load = requestAt(requests.loadController, manager);
  const store: ParameterStore = {
    async read() {
      const { parameters } = await context.call(requestAt(requests.managerParameters, manager), {});
      return new Map([['use_sim_time', false], ...Object.entries(parameters), ...spawner.values]);
    },
    isWritable: (name) => letIn.has(load.name) && spawner.has(name),
    prepare: (name, value) =>
      letIn.has(load.name)
        ? spawner.prepare(name, value)
        : `add ${manager}/* to ros.from_ros to let ROS set this`,
  };
  const own = allRequests
    .filter(isForManager)
    .filter(({ name }) => /^\{manager\.\.\.\}\/\w+$/.test(name))
    .map((request) => requestAt(request, manager))
    .filter((request) => letIn.has(request.name) || isOpenToRos(request))
    .flatMap((request) =>
      serviceOf(
        side,
        request,
        request.name === load.name ? ({ name }) => spawner.loadRequest(String(name)) : undefined,
      ),
    );
  // rqt takes a node for a manager only if it has this service.
  const reload: RosService = {
    busName: manager,
    rosName: catalog.rosName(`${manager}/reload_controller_libraries`),
    type: 'controller_manager_msgs/srv/ReloadControllerLibraries',
    maxBytes: 64,
    harmless: true,
    answer() {
      throw new Refusal('controller libraries are not reloaded; restart the manager');
    },
  };
  return [...parameterServices(catalog.rosName(manager), manager, store), reload, ...own];
}
