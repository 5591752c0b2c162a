import { InputError, isRosName, type RosConfig } from '@swervebus/config';
import { quote } from '@swervebus/messages';
import type { Hint } from './hints.ts';
import type { Discovery } from './participant.ts';

type Variables = Readonly<Record<string, string | undefined>>;

const LOOPBACK = '127.0.0.1';
const MAX_DOMAIN = 232;
const RANGES = ['SUBNET', 'SYSTEM_DEFAULT', 'LOCALHOST', 'OFF'];

/** ROS's variables can narrow what the config allows, and never widen it. Peers may still be host names. */
export function discoveryOf(config: RosConfig, variables: Variables): Discovery {
  const range = variables.ROS_AUTOMATIC_DISCOVERY_RANGE || 'SUBNET';
  if (!RANGES.includes(range)) {
    throw new InputError(`ROS_AUTOMATIC_DISCOVERY_RANGE is ${quote(range)}, not one of ${RANGES.join(', ')}`);
  }
  const domain = config.domain_id ?? domainOf(variables.ROS_DOMAIN_ID || '0');
  if (range === 'OFF') return { domain, loopbackOnly: true, multicast: false, peers: [] };

  const listed = (variables.ROS_STATIC_PEERS ?? '').split(';').map((peer) => peer.trim());
  const peers = [...config.static_peers, ...listed.filter(Boolean)];
  const multicast = range !== 'LOCALHOST';
  const open = config.network && variables.ROS_LOCALHOST_ONLY !== '1' && (multicast || peers.length > 0);
  if (!open) return { domain, loopbackOnly: true, multicast: false, peers: [LOOPBACK] };
  return { domain, loopbackOnly: false, multicast, peers: [...new Set([LOOPBACK, ...peers])] };
}

export function namespaceOf(config: RosConfig, variables: Variables): string {
  const namespace = config.namespace ?? (variables.ROS_NAMESPACE || '/');
  if (namespace === '/' || isRosName(namespace)) return namespace;
  throw new InputError(`ROS_NAMESPACE ${quote(namespace)} is not a ROS name`);
}

/** What ROS's variables ask for that cannot work. */
export function hintsForVariables(discovery: Discovery, variables: Variables): Hint[] {
  const hints = hintForMiddleware(variables);
  const servers = (variables.ROS_DISCOVERY_SERVER ?? '').split(';').filter(Boolean);
  const remote = servers.find((server) => !/^(UDPv4:\[)?(127\.|localhost\b)/.test(server));
  if (remote && discovery.loopbackOnly) {
    hints.push({
      cause: `ROS_DISCOVERY_SERVER names ${quote(remote)}, and DDS is held to 127.0.0.1`,
      fix: 'set ros.network to true, or name a server on this computer as 127.0.0.1',
    });
  }
  return hints;
}

export function hintForMiddleware({ RMW_IMPLEMENTATION: name = '' }: Variables): Hint[] {
  if (!name.includes('zenoh')) return [];
  const cause = `RMW_IMPLEMENTATION is ${name}, and nodes on Zenoh cannot see the bridge, which speaks DDS`;
  return [{ cause, fix: 'start the ROS nodes with RMW_IMPLEMENTATION=rmw_fastrtps_cpp' }];
}

function domainOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_DOMAIN) return Number(text);
  throw new InputError(`ROS_DOMAIN_ID is ${quote(text)}, not a whole number from 0 to ${MAX_DOMAIN}`);
}
