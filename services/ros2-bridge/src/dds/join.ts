import { messageOf, type Context, type Diagnosis } from '@swervebus/bus';
import { fromRos, InputError, isRosName, type RosConfig } from '@swervebus/config';
import { ros, type Topic } from '@swervebus/messages';
import type { Catalog } from '../catalog.ts';
import type { Struct } from '../interfaces/struct.ts';
import { watchForStalls } from '../stall.ts';
import { offerAction } from './actions.ts';
import { SampleAge } from './age.ts';
import { takeFromRos } from './from-ros.ts';
import { hintFor } from './hints.ts';
import { RosNode } from './node.ts';
import type { Discovery, OpenParticipant } from './participant.ts';
import { offerRequest } from './services.ts';
import type { Side } from './side.ts';
import { sendToRos } from './to-ros.ts';

const ROLE_POLL_MS = 20;
/** The role reads as standby for a moment after each stall or reconnect. */
const POLLS_TO_LEAVE = 5;
const RETRY_MS = 5000;
const HINT_SHOWN_MS = 60_000;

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
      `ros.from_ros: ${name} has no type in ${config.distro}; give it one under ros.topics`,
    );
  });
}

/**
 * Keeps the bridge in the ROS graph while it is the active instance. A standby opens no DDS socket.
 * Returns a function that acts on the role at once.
 */
export function bridgeDds(context: Context, { catalog, inbound, network, open }: DdsParts): () => void {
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
  let hint: { message: string; at: number } | undefined;

  const leave = (): void => {
    for (const run of leavers.splice(0).reverse()) run();
  };

  const join = (): void => {
    const participant = open(discovery, (run) => context.turn(run));
    leavers.push(() => participant.close());
    const node = new RosNode(participant, config.ros, catalog);
    const age = new SampleAge(clocks, discovery.loopbackOnly);
    const side: Side = { context, catalog, node, age, onLeave: (run) => void leavers.push(run) };

    sendToRos(side);
    for (const { topic, type } of inbound) takeFromRos(side, topic, type);
    const allowed = fromRos(config.ros);
    for (const request of allowed.requests) {
      const { rosType } = request;
      if (rosType && catalog.registry.has(`${rosType}_Request`)) offerRequest(side, request, rosType);
      else log.info(`${request.name} is left out: ${config.ros.distro} has no ${rosType}`);
    }
    for (const action of allowed.actions) offerAction(side, action, action.spec.rosType ?? '');
    node.announce();

    participant.onWriterFound((topic, type) => {
      const message = hintFor(catalog, allowed, topic, type);
      if (!message) return;
      if (message !== hint?.message) log.warn(message);
      hint = { message, at: context.now() };
    });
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
    const values = { node: catalog.node, domain: discovery.domain, distro: config.ros.distro, reach };
    const recent = hint && context.now() - hint.at < HINT_SHOWN_MS ? hint.message : undefined;
    return [{ name: 'DDS', level: recent ? 'warn' : 'ok', message: recent ?? 'joined', values }];
  });
  return () => context.turn(followRole);
}
