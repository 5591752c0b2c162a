import type * as z from 'zod';

/**
 * How the bus treats a topic.
 * - command: moves something. Never retained, queued or replayed; dropped when it is late.
 * - request: asks a service for something once. Never retained; dropped when its `meta` shows it is late.
 * - measurement: a stream in which only the newest value counts.
 * - state: retained, so that a late joiner gets it.
 * - event: something that happened, or the answer to a request.
 */
export type Kind = 'command' | 'request' | 'measurement' | 'state' | 'event';

/** A service's name, `operator` for people and their tools, or `*` for every service. */
export type Writer = string;

export interface TopicSpec<Schema extends z.ZodType, Pattern extends string> {
  /** The name below the namespace. `{x}` stands for one level, `{x...}` for one or more. */
  readonly pattern: Pattern;
  readonly kind: Kind;
  readonly schema: Schema;
  readonly description: string;
  readonly writers: readonly Writer[];
  /** As ROS 2 writes it: `geometry_msgs/msg/Twist`. */
  readonly rosType?: string;
  /** The rate to expect while the topic is in use. */
  readonly rateHz?: number;
  /** A longer payload is refused unread. */
  readonly maxBytes?: number;
  /** Text that is not JSON counts as `{"data": text}`. */
  readonly bareText?: boolean;
  /** Selects the commands that must never be lost. They are retained, and delivered however late. */
  latches?(message: z.output<Schema>): boolean;
  /** The message that replaces an invalid, non-empty payload. Without this, such a payload is only refused. */
  readonly failSafe?: z.output<Schema>;
}

export interface Topic<
  Schema extends z.ZodType = z.ZodType,
  Pattern extends string = string,
> extends TopicSpec<Schema, Pattern> {
  /** The pattern, until `at` or `renamed` makes it concrete. */
  readonly name: string;
  readonly qos: 0 | 1;
  readonly retain: boolean;
  readonly maxBytes: number;
  /** See `gradually`. */
  readonly gradual?: { readonly listPath: readonly string[] | undefined };
  /** If ROS uses one name for several types: the entry for each type. This topic then accepts any of them. */
  readonly variants?: readonly Topic[];
}

/** A message as its reader gets it, with every default filled in. */
export type MessageOf<T extends Topic> = z.output<T['schema']>;
/** A message as its writer may give it. */
export type DraftOf<T extends Topic> = z.input<T['schema']>;

export const DEFAULT_MAX_BYTES: number = 1024 * 1024;

/**
 * A version of the topic for a reader that must not block. A long payload is read in steps, and shorter payloads may
 * overtake it. The message then has only the first item of the list at `listPath`; the delivery's `longList` has all.
 */
export function gradually<T extends Topic>(topic: T, listPath?: readonly string[]): T {
  return { ...topic, gradual: { listPath } };
}

export function defineTopic<Schema extends z.ZodType, const Pattern extends string>(
  spec: TopicSpec<Schema, Pattern>,
): Topic<Schema, Pattern> {
  // Fail early for callers in plain JavaScript, who would otherwise get a confusing error at each publish.
  if (typeof spec?.pattern !== 'string' || typeof spec.schema?.safeParse !== 'function')
    throw new TypeError("defineTopic takes { pattern: 'trip', kind: 'measurement', schema: z.object({…}) }");
  const retain = spec.kind === 'state';
  // At QoS 1 a client sends again after a reconnect, which would replay a command.
  const qos = retain || spec.latches ? 1 : 0;
  return { maxBytes: DEFAULT_MAX_BYTES, ...spec, name: spec.pattern, retain, qos };
}

/** What a topic carries: the part of its entry that is too long for the table. */
export type Payload<Schema extends z.ZodType> = Omit<
  TopicSpec<Schema, string>,
  'pattern' | 'kind' | 'rateHz' | 'writers'
>;

export function definePayload<Schema extends z.ZodType>(payload: Payload<Schema>): Payload<Schema> {
  return payload;
}

/** One line of the topic table. */
export function topic<Schema extends z.ZodType, const Pattern extends string>(
  pattern: Pattern,
  kind: Kind,
  rateHz: number | undefined,
  writers: readonly Writer[],
  payload: Payload<Schema>,
): Topic<Schema, Pattern> {
  return defineTopic({ ...payload, pattern, kind, writers, ...(rateHz !== undefined && { rateHz }) });
}
