import {
  actionAt,
  allActions,
  allRequests,
  didYouMean,
  findTopic,
  isTopicName,
  matcherOf,
  quote,
  requestAt,
  topics,
  type Action,
  type Request,
  type Topic,
} from '@swervebus/messages';
import * as z from 'zod';

const ROS_LEVEL = '[A-Za-z_]\\w*';
const ROS_NAME = new RegExp(`^/?${ROS_LEVEL}(/${ROS_LEVEL})*$`);
const ROS_NAME_RULE =
  'must be letters, digits and _, with / between levels and no level starting with a digit';

/** Whether ROS 2 takes this as the name of a topic, service, action or namespace. */
export function isRosName(name: string): boolean {
  return name.length <= 200 && ROS_NAME.test(name);
}

/** What the original ROS node of each service publishes. */
const OUTPUT_OF = {
  gamepad: ['swerve'],
  'swerve-ik': ['swerve_FL', 'swerve_FR', 'swerve_BL', 'swerve_BR'],
  'swerve-control': ['can_msg'],
} as const;

const rosName = z.string().refine(isRosName, ROS_NAME_RULE);
const busName = z.string().refine(isTopicName, 'must be a name below the namespace, with no leading /');

const TopicSettings = z.strictObject({
  type: z
    .string()
    .regex(/^[a-z]\w*\/(msg\/)?[A-Z]\w*$/, 'must look like sensor_msgs/msg/BatteryState')
    .optional()
    .describe('The ROS type. A topic that is not in the topic table needs one.'),
  kind: z
    .enum(['measurement', 'command', 'state'])
    .optional()
    .describe(
      'For an added topic: a command is dropped when late, and state is retained. Left out: measurement.',
    ),
  to_ros: z.boolean().default(true).describe('Whether ROS gets what the bus carries.'),
  max_rate_hz: z.number().min(0.01).optional().describe('Thins a measurement out to this rate, both ways.'),
  reliable: z.boolean().optional().describe('Overrules the reliability that its kind gives it in DDS.'),
  latched: z.boolean().optional().describe('Overrules the durability: true is transient local.'),
  bytes: z
    .enum(['array', 'base64'])
    .optional()
    .describe(
      'For an added topic: how the bus carries byte arrays. Left out: array, which is up to 3 times as long.',
    ),
  keep_infinity: z
    .boolean()
    .optional()
    .describe(
      'For an added topic: ±infinity is "Infinity" or "-Infinity" on the bus, and not null as NaN is.',
    ),
});

const Keys = z.strictObject({
  dds: z.boolean().default(true).describe('Join the ROS graph. False leaves only rosbridge.'),
  distro: z
    .enum(['auto', 'humble', 'jazzy', 'kilted', 'lyrical', 'rolling'])
    .default('auto')
    .describe('What the other nodes run. `auto` starts from ROS_DISTRO, and goes by what they send.'),
  node_name: z
    .string()
    .regex(new RegExp(`^${ROS_LEVEL}$`), 'must be letters, digits and _, not starting with a digit')
    .default('swervebus')
    .describe('The name in `ros2 node list`.'),
  namespace: z
    .string()
    .refine((name) => name === '/' || isRosName(name), ROS_NAME_RULE)
    .optional()
    .describe('The ROS namespace. Left out: ROS_NAMESPACE, or /.'),
  domain_id: z.int().min(0).max(232).optional().describe('Left out: ROS_DOMAIN_ID, or 0.'),
  network: z
    .boolean()
    .default(false)
    .describe('Talk to ROS nodes on other computers. DDS has no login: whoever is on the network may drive.'),
  static_peers: z
    .array(z.string().regex(/^[\w.-]+$/, 'must be a host name or an IPv4 address'))
    .max(64)
    .default(() => [])
    .describe('Computers to find without multicast, beside those in ROS_STATIC_PEERS. Needs `network`.'),
  cmd_vel_stamped: z
    .boolean()
    .default(false)
    .describe('cmd_vel is offered as a TwistStamped until a node uses it as a Twist.'),
  from_ros: z
    .array(z.string().max(256))
    .default(() => ['cmd_vel', 'imu', 'safety/estop'])
    .describe('The topics, requests and actions that ROS may use. `name/*` is every request of one server.'),
  release_estop: z.boolean().default(false).describe('ROS may release the e-stop as well as set it.'),
  replaces: z
    .enum(['gamepad', 'swerve-ik', 'swerve-control'])
    .optional()
    .describe("The service that a ROS node stands in for. That node's output is let in."),
  remap: z
    .record(busName, rosName)
    .default(() => ({}))
    .describe('The ROS name of a topic, request or action, by its name on the bus.'),
  topics: z
    .record(busName, TopicSettings.prefault({}))
    .default(() => ({}))
    .describe('Topics to add or adjust, by their names on the bus.'),
  msg_paths: z
    .array(z.string().min(1))
    .default(() => [])
    .describe('ROS packages with .msg files, or folders of packages, relative to this file.'),
  rosbridge: z
    .strictObject({
      enabled: z.boolean().default(true).describe('Serve the rosbridge v2 protocol on a WebSocket.'),
      host: z.string().min(1).default('127.0.0.1').describe('Past loopback, it needs a broker with logins.'),
      port: z.int().min(0).max(65_535).default(9090).describe('0 takes any free port.'),
    })
    .prefault({}),
});

export type RosConfig = z.output<typeof Keys>;
export type RosTopicSettings = z.output<typeof TopicSettings>;

/** What the config lets in from ROS, under concrete names. */
export interface FromRos {
  readonly topics: readonly string[];
  readonly requests: readonly Request[];
  readonly actions: readonly Action[];
}

export const RosSection = Keys.check(({ value, issues }) => {
  const fail = (path: PropertyKey[], message: string): void =>
    void issues.push({ code: 'custom', path, input: value, message });
  const inTable = [...Object.values(topics), ...allRequests].map(({ name }) => name);
  const known = [...inTable, ...Object.keys(value.topics)];
  const exists = (name: string): boolean =>
    Object.values(resolve(name, value)).some(({ length }) => length > 0);

  for (const [index, name] of value.from_ros.entries()) {
    if (exists(name)) continue;
    const hint = didYouMean(name, known) || '; add a topic of your own under ros.topics';
    fail(['from_ros', index], `${quote(name)} is no topic, request or action with a ROS type${hint}`);
  }
  for (const name of Object.keys(value.remap)) {
    if (exists(name)) continue;
    fail(['remap', name], `is no topic, request or action with a ROS type${didYouMean(name, known)}`);
  }
  for (const [name, { type, kind, max_rate_hz, bytes, keep_infinity }] of Object.entries(value.topics)) {
    const entry = findTopic(name);
    if (!type && !hasRosType(entry))
      fail(['topics', name], `needs a type${entry ? '' : didYouMean(name, inTable)}`);
    if (kind && entry && kind !== entry.kind)
      fail(['topics', name, 'kind'], `is ${entry.kind} in the topic table`);
    if (entry && (bytes ?? keep_infinity) !== undefined)
      fail(['topics', name, bytes ? 'bytes' : 'keep_infinity'], 'is for topics that the topic table lacks');
    if (max_rate_hz && (entry?.kind ?? kind ?? 'measurement') !== 'measurement') {
      fail(['topics', name, 'max_rate_hz'], 'is for measurements: a command or a state must not be lost');
    }
  }
  if (value.static_peers.length > 0 && !value.network) fail(['static_peers'], 'needs `network: true`');
});

export function fromRos(ros: RosConfig): FromRos {
  const names = new Set([...ros.from_ros, ...(ros.replaces ? OUTPUT_OF[ros.replaces] : [])]);
  const found = [...names].map((name) => resolve(name, ros));
  const requests = new Map(found.flatMap((each) => each.requests).map((request) => [request.name, request]));
  return {
    topics: found.flatMap((each) => each.topics),
    requests: [...requests.values()],
    actions: found.flatMap((each) => each.actions),
  };
}

/** The MQTT topics, below the namespace, that the bridge writes on behalf of ROS nodes. */
export function writtenFromRos(ros: RosConfig): string[] {
  const allowed = fromRos(ros);
  const goals = allowed.actions.flatMap(({ sendGoal, cancelGoal }) => [sendGoal, cancelGoal]);
  return [...allowed.topics, ...[...allowed.requests, ...goals].map(({ request }) => request.name)];
}

function resolve(name: string, ros: RosConfig): FromRos {
  const none: FromRos = { topics: [], requests: [], actions: [] };
  if (name.endsWith('/*')) return { ...none, requests: requestsOf(name.slice(0, -2)) };
  if (!isTopicName(name)) return none;
  if (ros.topics[name]?.type ?? hasRosType(findTopic(name))) return { ...none, topics: [name] };
  return {
    ...none,
    requests: named(allRequests, name, requestAt),
    actions: named(allActions, name, actionAt).slice(0, 1),
  };
}

function requestsOf(server: string): Request[] {
  if (!isTopicName(server)) return [];
  const fixed = allRequests.filter(({ name, rosType }) => rosType && name.startsWith(`${server}/`));
  if (fixed.length > 0) return fixed;
  return allRequests
    .filter(({ name, rosType }) => rosType && name.startsWith('{manager'))
    .map((request) => requestAt(request, server));
}

function named<Entry extends Request | Action>(
  entries: readonly Entry[],
  name: string,
  fill: (entry: Entry, ...values: string[]) => Entry,
): Entry[] {
  return entries.flatMap((entry) => {
    const values = rosTypeOf(entry) && matcherOf(entry.name)(name);
    return values ? [fill(entry, ...values)] : [];
  });
}

function rosTypeOf(entry: Request | Action): string | undefined {
  return ('spec' in entry ? entry.spec : entry).rosType;
}

/** `controller_state` has one type for each kind of controller, so its entry names none. */
function hasRosType(topic: Topic | undefined): boolean {
  return topic?.rosType !== undefined || topic?.pattern === topics.controllerState.pattern;
}
