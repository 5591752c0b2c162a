import { dirname } from 'node:path';
import { messageOf, type Context, type Diagnosis } from '@swervebus/bus';
import { flatParams, fromRos, InputError, isRosName, type RosConfig } from '@swervebus/config';
import { ros, type Topic } from '@swervebus/messages';
import { BusBudget } from '../bulk/budget.ts';
import type { Bulk } from '../bulk/index.ts';
import type { Catalog } from '../catalog.ts';
import type { Struct } from '../interfaces/struct.ts';
import { watchForStalls } from '../stall.ts';
import { offerAction } from './actions.ts';
import { Advisor } from './advisor.ts';
import { SampleAge } from './age.ts';
import { takeFromRos } from './from-ros.ts';
import { RosGraph } from './graph.ts';
import { hintsFor, type Hint } from './hints.ts';
import { isForManager, offerManagers } from './managers.ts';
import { parameterServices, readOnlyStore } from './parameters.ts';
import type { Discovery, OpenParticipant } from './participant.ts';
import { offerService, serviceOf } from './services.ts';
import type { Side } from './side.ts';
import { sendToRos } from './to-ros.ts';
import { TopicTypes } from './topic-types.ts';

const ROLE_POLL_MS = 20;
/** The role reads as standby for a moment after each stall or reconnect. */
const POLLS_TO_LEAVE = 5;
const RETRY_MS = 5000;
const REVIEW_MS = 250;

interface Inbound {
  readonly topic: Topic;
  readonly type: Struct;
}

export interface DdsParts {
  readonly catalog: Catalog;
  readonly inbound: readonly Inbound[];
  /** The bridge joins anew whenever `discovery` becomes another object. */
  readonly network: { readonly discovery: Discovery };
  readonly open: OpenParticipant;
  readonly bulk: Bulk;
  /** Hints that apply no matter which nodes are in the graph. */
  readonly hints: readonly Hint[];
  readonly configFile?: string;
}

/** The topics that ROS may write, with their types. Throws an InputError for an entry that cannot work. */
export function inboundOf(config: RosConfig, catalog: Catalog): Inbound[] {
  const { topics, requests, actions } = fromRos(config);
  for (const name of [...topics, ...[...requests, ...actions].map((each) => each.name)]) {
    if (isRosName(catalog.rosName(name))) continue;
    throw new InputError(`ros.from_ros: ${name} is not a name that ROS takes; give it one under ros.remap`);
  }
  return topics.map((name) => {
    const topic = catalog.topic(name);
    const type = topic && catalog.typeOf(topic);
    if (topic && type) return { topic, type };
    throw new InputError(
      `ros.from_ros: ${name} has no type in ${catalog.registry.layout}; give it one under ros.topics`,
    );
  });
}

/**
 * Keeps the bridge in the ROS graph while it is the active instance. A standby opens no DDS socket.
 * Returns a function that acts on the role at once.
 */
export function bridgeDds(context: Context, parts: DdsParts): () => void {
  const { catalog, network, open, bulk } = parts;
  const { config, log } = context;
  const clocks = {
    now: () => context.now(),
    wall: () => ros.timeToMs(context.stamp()),
    stalled: watchForStalls(context),
  };
  let { discovery } = network;
  const reach = discovery.loopbackOnly ? 'this computer only' : 'open to the network';
  const leavers: (() => void)[] = [];
  let failure: { message: string; at: number } | undefined;
  let standbyPolls = 0;
  let { layout } = catalog.registry;
  const advisor = new Advisor(context);
  const memory = { sawHumble: false };

  const leave = (): void => {
    for (const run of leavers.splice(0).reverse()) run();
  };

  const join = (): void => {
    const graph = new RosGraph({
      context,
      registry: catalog.registry,
      memory,
      open: () => open(discovery, (run) => context.turn(run)),
    });
    leavers.push(() => graph.close());
    graph.join();
    const { peers, dialect } = graph;
    const side: Side = {
      ...bulk,
      context,
      catalog,
      peers,
      node: graph.node(catalog.node),
      types: new TopicTypes(peers),
      age: new SampleAge(clocks, discovery.loopbackOnly),
      budget: new BusBudget(config.broker.limits),
      onLeave: (run) => void leavers.push(run),
    };
    offerAll(side, graph, parts);

    const scene = { config: config.ros, catalog, allowed: fromRos(config.ros), peers, dialect };
    let reviewed: string | undefined;
    let changes = 0;
    peers.watch(() => changes++);
    const review = (): void => {
      layout = dialect.layout;
      const state = `${changes} ${dialect.sawHumble} ${dialect.seesNewer}`;
      if (state !== reviewed) advisor.update([...parts.hints, ...hintsFor(scene)]);
      reviewed = state;
    };
    review();
    leavers.push(context.every(REVIEW_MS, review));
    log.info(`joined ROS domain ${discovery.domain} as ${catalog.node} (${config.ros.distro}, ${reach})`);
  };

  // While the broker is away the node stays, so that ROS does not have to find it again.
  const followRole = (): void => {
    const role = context.role();
    standbyPolls = role === 'standby' ? standbyPolls + 1 : 0;
    if (standbyPolls >= POLLS_TO_LEAVE) leave();
    if (role === 'active' && discovery !== network.discovery) {
      ({ discovery } = network);
      leave();
    }
    if (role !== 'active' || leavers.length > 0 || (failure && context.now() - failure.at < RETRY_MS)) return;
    try {
      join();
      failure = undefined;
    } catch (error) {
      leave();
      if (messageOf(error) !== failure?.message) log.error(messageOf(error));
      failure = { message: messageOf(error), at: context.now() };
    }
  };
  context.every(ROLE_POLL_MS, followRole);
  context.onStop(leave);

  context.diagnose((): Diagnosis[] => {
    if (failure) return [{ level: 'error', message: failure.message }];
    const values = { node: catalog.node, domain: discovery.domain, distro: config.ros.distro, layout, reach };
    const hints = advisor.diagnoses();
    const { level = 'ok', message = 'joined' } = hints.at(-1) ?? {};
    return [{ name: 'DDS', level, message, values }, ...hints];
  });
  return () => context.turn(followRole);
}

/** Makes every topic, service and action that the config asks for. */
function offerAll(side: Side, graph: RosGraph, { inbound, configFile }: DdsParts): void {
  const { context, catalog } = side;
  const { drive, safety, ros: section } = context.config;
  const { requests, actions } = fromRos(section);
  const parameters = { use_sim_time: false, ...flatParams({ drive, safety, ros: section }) };
  const services = [
    ...requests.filter((request) => !isForManager(request)).flatMap((request) => serviceOf(side, request)),
    ...parameterServices(catalog.node, '', readOnlyStore(parameters, "swervebus's config file")),
  ];

  sendToRos(side);
  for (const { topic, type } of inbound) takeFromRos(side, topic, type.name);
  for (const service of services) offerService(side, service);
  for (const action of actions) offerAction(side, action.name);
  offerManagers(side, graph, configFile && dirname(configFile));
}
