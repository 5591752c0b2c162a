import { writtenFromRos, type Config } from '@swervebus/config';
import { matcherOf, quote, topics, type Topic } from '@swervebus/messages';
import { latchingTopic, type Catalogue } from './catalogue.ts';
import { covers } from './filters.ts';
import { BUILT_IN_LOGINS, EVERY_ROLE, OPERATOR, type Login } from './logins.ts';
import type { Message } from '@swervebus/bus/wire';

/** What a client may write. */
export interface Rights {
  /** Undefined for a client that has not logged in. */
  readonly login?: Login;
  /** Whether it may call itself by this service's name. */
  speaksFor(service: string): boolean;
  /** Why it may not write here, or undefined if it may. */
  whyNotWrite(topic: string): string | undefined;
  /** Whether it may take a retained e-stop away. */
  mayUnlatch(topic: string): boolean;
}

export const ALL_RIGHTS: Rights = {
  speaksFor: () => true,
  whyNotWrite: () => undefined,
  mayUnlatch: () => true,
};

export const WATCH_ONLY: Rights = {
  speaksFor: () => false,
  whyNotWrite: (topic) => `writing ${quote(topic)} needs a login`,
  mayUnlatch: () => false,
};

/** The operator's tools include a pad and a keyboard on a base station. */
const OPERATOR_TOOLS = ['gamepad', 'teleop'];
export const LATCH_KEEPERS: readonly string[] = topics.safetyState.writers;

export function rightsOf(login: Login, config: Config, catalogue: Catalogue): Rights {
  const prefix = `${login.namespace ?? config.namespace}/`;
  const roles = rolesOf(login);
  const filters = [
    ...(login.topics ?? []),
    ...Object.entries(config.broker.grants).flatMap(([role, granted]) => (roles.has(role) ? granted : [])),
    ...(roles.has('ros2-bridge') ? writtenFromRos(config.ros) : []),
  ].map((filter) => filter.split('/'));

  return {
    login,
    speaksFor: (service) => roles.has(service),
    mayUnlatch: (topic) => topic.startsWith(prefix) && LATCH_KEEPERS.some((role) => roles.has(role)),
    whyNotWrite(topic) {
      const refusal = `${login.username} may not write ${quote(topic)}`;
      if (!topic.startsWith(prefix)) return `${refusal}, which is outside its namespace ${prefix}`;
      const name = topic.slice(prefix.length);
      if (filters.some((filter) => covers(filter, name.split('/')))) return undefined;
      const entry = catalogue.find(name);
      if (!entry) return `${refusal}, which is neither in the topic table nor granted to it`;
      const writers = writersOf(entry);
      if (writers.some((writer) => writer === '*' || roles.has(writer))) return undefined;
      return `${refusal}, which belongs to ${writers.join(', ')}`;
    },
  };
}

/** Whether a message would remove a retained e-stop. */
export function unlatches({ topic, payload, retain }: Message): boolean {
  return retain && payload.length === 0 && latchingTopic(topic) !== undefined;
}

function rolesOf({ username, roles = [] }: Login): Set<string> {
  const all = new Set([username, ...(roles.includes(EVERY_ROLE) ? BUILT_IN_LOGINS : roles)]);
  if (all.has(OPERATOR)) for (const tool of OPERATOR_TOOLS) all.add(tool);
  return all;
}

/** Who may write a topic. If any service may, but the topic contains a service's name, only that service may. */
function writersOf({ pattern, name, writers }: Topic): readonly string[] {
  const place = pattern.match(/\{.*?\}/g)?.indexOf('{service}') ?? -1;
  const owner = matcherOf(pattern)(name)?.[place];
  if (owner === undefined) return writers;
  // A client must not get the right of every service by putting `*` in the topic.
  const service = owner === '*' ? 'nobody' : owner;
  return writers.map((writer) => (writer === '*' ? service : writer));
}
