import type { FromRos, RosConfig } from '@swervebus/config';
import { allActions, allRequests, matcherOf, topics, type Topic } from '@swervebus/messages';
import { typeChoices, type Catalog } from '../catalog.ts';
import { typeHash } from '../interfaces/type-hash.ts';
import type { Dialect } from './dialect.ts';
import { isOpenToRos } from './managers.ts';
import { ddsName, rosTypeOf } from './names.ts';
import type { Remote } from './participant.ts';
import { typeHashOf, type Peers } from './peers.ts';
import { isLatchedInRos } from './to-ros.ts';

const NEED_LETTING_IN = [...allRequests.filter((request) => !isOpenToRos(request)), ...allActions].map(
  ({ name }) => matcherOf(name),
);

/** Why something cannot work, and what to do about it. */
export interface Hint {
  readonly cause: string;
  readonly fix: string;
}

export interface Scene {
  readonly config: RosConfig;
  readonly catalog: Catalog;
  readonly allowed: FromRos;
  readonly peers: Peers;
  readonly dialect: Dialect;
}

/** DDS is silent when a reader and a writer do not match. Returns an explanation of each current mismatch. */
export function hintsFor(scene: Scene): Hint[] {
  const hints = scene.peers.all.map((remote) => hintForEndpoint(scene, remote));
  return [hintForDistros(scene), ...hints].filter((hint) => hint !== undefined);
}

function hintForDistros({ config, dialect }: Scene): Hint | undefined {
  const { sawHumble, seesNewer } = dialect;
  if (config.distro === 'humble' ? seesNewer : config.distro !== 'auto' && sawHumble) {
    const theirs = config.distro === 'humble' ? 'Iron or later' : 'Humble';
    return {
      cause: `ros.distro is ${config.distro}, but a node runs ${theirs}`,
      fix: 'leave ros.distro out',
    };
  }
  if (!sawHumble || !seesNewer) return undefined;
  return {
    cause: 'both Humble and newer nodes have joined, so the newer ones do not list this node',
    fix: 'give each distro a ROS_DOMAIN_ID of its own, and restart the bridge',
  };
}

function hintForEndpoint(scene: Scene, remote: Remote): Hint | undefined {
  const service = /^rq(\/.+?)(\/_action\/\w+)?Request$/.exec(remote.topic)?.[1];
  if (service)
    return remote.role === 'writer'
      ? (hintForClient(scene, service) ?? hintForCall(scene, remote))
      : undefined;
  if (/^rr\/|\/_action\/\w+$/.test(remote.topic))
    return remote.role === 'reader' ? hintForCall(scene, remote) : undefined;
  if (!remote.topic.startsWith('rt/')) return undefined;

  const name = scene.catalog.busName(remote.topic.slice(2));
  const topic = name === undefined ? undefined : scene.catalog.topic(name);
  const hint =
    topic && (remote.role === 'writer' ? hintForPublisher : hintForSubscriber)(scene, remote, topic);
  return hint ?? hintForImu(scene, remote);
}

function hintForPublisher(scene: Scene, remote: Remote, topic: Topic): Hint | undefined {
  const { catalog, allowed } = scene;
  if (!catalog.typeOf(topic)) return undefined;
  const start = `a ROS node publishes ${catalog.rosName(topic.name)}`;
  if (allowed.topics.includes(topic.name)) return hintForType(scene, remote, topic, start);
  if (topic.kind === 'command')
    return {
      cause: `${start}, which ros.from_ros does not let in`,
      fix: `add ${topic.name} there if it is meant to`,
    };
  if (topic.name !== topics.robotDescription.name || catalog.settings(topic.name).to_ros === false)
    return undefined;
  return {
    cause: `${start} as the rover does, so a late reader such as RViz gets either`,
    fix: 'set `robot_description: { to_ros: false }` under ros.topics, and name that URDF in odometry.urdf',
  };
}

function hintForSubscriber(scene: Scene, remote: Remote, topic: Topic): Hint | undefined {
  const { catalog, peers } = scene;
  // The subscriber may be listening to another ROS node, not to the bridge.
  if (catalog.settings(topic.name).to_ros === false || peers.on(remote.topic, 'writer').length > 0)
    return undefined;
  const start = `a ROS node subscribes to ${catalog.rosName(topic.name)}`;
  const hint = hintForType(scene, remote, topic, start);
  if (hint || !catalog.typeOf(topic) || !remote.latched || isLatchedInRos(scene, topic)) return hint;
  return {
    cause: `${start} as transient local, and the bridge publishes it as volatile`,
    fix: `make that subscription volatile, or set \`${topic.name}: { latched: true }\` under ros.topics`,
  };
}

function hintForType(scene: Scene, remote: Remote, topic: Topic, start: string): Hint | undefined {
  const ours = scene.catalog.typeOf(topic)?.name;
  const theirs = rosTypeOf(remote.type);
  if (!ours) return undefined;
  if (!typeChoices(topic, ours).includes(theirs)) {
    return {
      cause: `${start} as ${theirs}, and the bridge has it as ${ours}`,
      fix: "change that node's type, or part the two with ros.remap",
    };
  }
  if (isKnown(scene, remote)) return undefined;
  return {
    cause: `${start} with another definition of ${theirs} than the bridge has`,
    fix: "name the package with that node's .msg file in ros.msg_paths",
  };
}

/** If a client cannot parse a reply or feedback, neither side reports an error. */
function hintForCall(scene: Scene, remote: Remote): Hint | undefined {
  const type = rosTypeOf(remote.type);
  if (!/^(controller_manager|control)_msgs\//.test(type) || isKnown(scene, remote)) return undefined;
  if (scene.peers.on(remote.topic).some(({ role }) => role !== remote.role)) return undefined;
  return {
    cause: `a ROS client has a definition of ${type} that the bridge does not know`,
    fix: `use the ${type.split('/')[0]} of Humble, Jazzy or Kilted`,
  };
}

function isKnown({ catalog }: Scene, remote: Remote): boolean {
  const hash = typeHashOf(remote);
  if (!hash) return true;
  const variants = catalog.registry.variants(rosTypeOf(remote.type));
  return variants.length === 0 || variants.some((variant) => typeHash(variant) === hash);
}

function hintForImu({ catalog, allowed, peers }: Scene, remote: Remote): Hint | undefined {
  const { name, rosType } = topics.imu;
  if (remote.role !== 'writer' || rosTypeOf(remote.type) !== rosType || !allowed.topics.includes(name))
    return undefined;
  const [ours, theirs] = [catalog.rosName(name), remote.topic.slice(2)];
  if (
    peers.on(ddsName.topic(ours), 'writer').length > 0 ||
    allowed.topics.includes(catalog.busName(theirs) ?? '')
  )
    return undefined;
  return {
    cause: `a ROS node publishes an IMU on ${theirs}, and the bridge reads ${ours}`,
    fix: `set \`imu: ${theirs}\` under ros.remap if odometry is to use it`,
  };
}

function hintForClient({ catalog, allowed }: Scene, rosName: string): Hint | undefined {
  const name = catalog.busName(rosName) ?? '';
  if ([...allowed.requests, ...allowed.actions].some((each) => each.name === name)) return undefined;
  if (!NEED_LETTING_IN.some((matches) => matches(name))) return undefined;
  return {
    cause: `a ROS node is a client of ${rosName}, which ros.from_ros does not let in`,
    fix: `add ${name} there if it is meant to`,
  };
}
