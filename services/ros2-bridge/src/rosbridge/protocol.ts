import { compiled, quote, Refusal, validate } from '@swervebus/messages';
import * as z from 'zod';
import { isValues } from '../interfaces/struct.ts';

const id = z.union([z.string().max(512), z.number()]).nullish();
const name = z.string().max(256);
const type = name.nullish();
/** A service's or goal's fields, by name or in the order of their definition. */
const args = z.union([z.array(z.unknown()), z.record(z.string(), z.unknown())]).nullish();

// Extra fields from clients, such as queue sizes, are ignored: the bus never queues.
const OPERATIONS = {
  advertise: z.object({ id, topic: name, type }),
  unadvertise: z.object({ id, topic: name }),
  publish: z.object({ id, topic: name, msg: z.unknown().default({}) }),
  subscribe: z.object({
    id,
    topic: name,
    type,
    throttle_rate: z.number().min(0).nullish(),
    compression: type,
  }),
  unsubscribe: z.object({ id, topic: name }),
  call_service: z.object({ id, service: name, args, timeout: z.number().nullish() }),
  send_action_goal: z.object({ id, action: name, args, feedback: z.boolean().nullish() }),
  cancel_action_goal: z.object({ id, action: name }),
  set_level: z.object({ id, level: z.enum(['info', 'warning', 'error', 'none']) }),
};

// Compile the schema now, so that the first e-stop is not delayed.
compiled(OPERATIONS.publish);

const PEEK_BYTES = 1024;
const Outline = z.object({ op: z.literal('publish'), topic: name, msg: z.object({}) });

export type Op = keyof typeof OPERATIONS;
export type Fields<O extends Op> = z.output<(typeof OPERATIONS)[O]>;
export type Handlers = { readonly [O in Op]: (fields: Fields<O>) => void };
export type Id = z.output<typeof id>;

/** Runs the handler for one frame of the rosbridge v2 protocol. What goes wrong goes to `fail`, with its id. */
export function dispatch(text: string, handlers: Handlers, fail: (error: unknown, id?: Id) => void): void {
  let frame: unknown;
  try {
    frame = JSON.parse(text);
  } catch {
    return fail(new Refusal(`not JSON: ${quote(text)}`));
  }
  if (!isValues(frame) || typeof frame.op !== 'string') return fail(new Refusal('a frame needs an "op"'));
  try {
    if (!isOp(frame.op)) {
      throw new Refusal(
        `${quote(frame.op)} is not served here; these are: ${Object.keys(OPERATIONS).join(', ')}`,
      );
    }
    run(frame.op, frame, handlers);
  } catch (error) {
    fail(error, id.safeParse(frame.id).data);
  }
}

/**
 * Finds the topic of a `publish` frame without parsing it, from the short fields before and after its `msg`.
 * Undefined for any other frame.
 */
export function publishedTopicOf(frame: Buffer): string | undefined {
  const head = frame.toString('utf8', 0, PEEK_BYTES);
  const tail = frame.toString('utf8', Math.max(0, frame.length - PEEK_BYTES));
  const before = /^\s*\{[^{]*/.exec(head)?.[0];
  const after = /\}[^}]*\}\s*$/.exec(tail)?.[0];
  try {
    const { data } = Outline.safeParse(JSON.parse(`${before}{${after}`));
    return data?.topic;
  } catch {
    return undefined;
  }
}

/** The `msg` of a `publish` frame. */
export function messageIn(frame: string): unknown {
  try {
    return validate(OPERATIONS.publish, JSON.parse(frame)).msg;
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(`not JSON: ${quote(frame)}`);
  }
}

function isOp(op: string): op is Op {
  return Object.hasOwn(OPERATIONS, op);
}

function run<O extends Op>(op: O, frame: unknown, handlers: Handlers): void {
  const schemas: { [Each in Op]: z.ZodType<Fields<Each>> } = OPERATIONS;
  const schema: z.ZodType<Fields<O>> = schemas[op];
  handlers[op](validate(schema, frame));
}
