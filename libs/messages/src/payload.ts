import * as z from 'zod';
import { PART_BYTES } from './long-payload.ts';
import { quote, Refusal, validate } from './refusal.ts';
import type { MessageOf, Topic } from './topic.ts';

const MAX_SOURCE_LENGTH = 200;
const QUOTED_BYTES = 256;

/** What any payload may carry under `meta`. */
export const Meta = z.strictObject({
  source: z.string().max(MAX_SOURCE_LENGTH).optional().describe('Unique to each start of the sender.'),
  seq: z.number().optional().describe('Counts up with each message of this source.'),
  t: z.number().optional().describe("The sender's monotonic clock, in ms."),
  group: z.string().max(200).optional().describe('Shared by instances that stand by for each other.'),
});
export type Meta = z.output<typeof Meta>;

export interface Envelope<Message> {
  readonly message: Message;
  readonly meta?: Meta;
  /** What was wrong with the payload, when `message` is its topic's fail-safe. */
  readonly refusal?: Refusal;
}

const WithMeta = z.object({ meta: Meta });
const utf8 = new TextDecoder();

/** Reads and validates a payload. Throws a Refusal, unless the topic has a fail-safe message. */
export function decode<T extends Topic>(topic: T, payload: Uint8Array | string): Envelope<MessageOf<T>> {
  try {
    return decodeStrictly(topic, payload);
  } catch (error) {
    if (!(error instanceof Refusal) || topic.failSafe === undefined || payload.length === 0) throw error;
    const schema: T['schema'] = topic.schema;
    const start = typeof payload === 'string' ? payload : utf8.decode(payload.subarray(0, QUOTED_BYTES));
    return {
      message: validate(schema, topic.failSafe),
      meta: { source: `the message ${quote(start)}`.slice(0, MAX_SOURCE_LENGTH) },
      refusal: new Refusal(`${error.message}; it counts as ${encode(topic.failSafe)}`, error.field),
    };
  }
}

function decodeStrictly<T extends Topic>(topic: T, payload: Uint8Array | string): Envelope<MessageOf<T>> {
  const schema: T['schema'] = topic.schema;
  const value = parse(topic, payload);
  const isLong = payload.length > PART_BYTES;
  if (typeof value !== 'object' || value === null || !('meta' in value)) {
    return { message: validate(schema, value, isLong) };
  }
  const { meta } = value;
  Reflect.deleteProperty(value, 'meta');
  return { message: validate(schema, value, isLong), meta: validate(WithMeta, { meta }).meta };
}

/** Like `decode`, for a reader that passes over what is not valid. */
export function tryDecode<T extends Topic>(
  topic: T,
  payload: Uint8Array | string,
): Envelope<MessageOf<T>> | undefined {
  try {
    return decode(topic, payload);
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** The payload for a message that `validate` has passed. */
export function encode(message: unknown, meta?: Meta): string {
  return JSON.stringify(meta ? Object.assign({}, message, { meta }) : message);
}

function parse(topic: Topic, payload: Uint8Array | string): unknown {
  if (payload.length > topic.maxBytes) {
    throw new Refusal(`${payload.length} bytes is over this topic's limit of ${topic.maxBytes}`);
  }
  const text = typeof payload === 'string' ? payload : utf8.decode(payload);
  if (topic.bareText && !text.trimStart().startsWith('{')) return { data: text };
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal(`not JSON: ${quote(text)}`);
  }
}
