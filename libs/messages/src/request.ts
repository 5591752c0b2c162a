import * as z from 'zod';
import { at, renamed } from './names.ts';
import { DEFAULT_MAX_BYTES, defineTopic, type Topic, type Writer } from './topic.ts';

const transaction = z.string().max(128).default('');

export interface RequestSpec<Ask extends z.ZodObject, Answer extends z.ZodType> {
  /** As the ROS service is named; may hold placeholders. */
  readonly pattern: string;
  readonly ask: Ask;
  readonly answer: Answer;
  readonly description: string;
  readonly server: Writer;
  readonly callers: readonly Writer[];
  /** As ROS 2 writes it: `std_srvs/srv/Empty`. */
  readonly rosType?: string;
  /** A longer question is refused unread. */
  readonly maxBytes?: number;
}

/**
 * A question on `<name>/request`, with an optional `transaction` beside its own fields, and the reply on
 * `<name>/response`: `{transaction, ok: true, data}` or `{transaction, ok: false, error}`.
 */
export interface Request<
  Ask extends z.ZodObject = z.ZodObject,
  Answer extends z.ZodType = z.ZodType,
> extends RequestSpec<Ask, Answer> {
  readonly name: string;
  readonly request: Topic<z.ZodType<{ transaction: string }>>;
  readonly response: Topic<z.ZodType<Reply>>;
}

export interface Reply {
  readonly transaction: string;
  readonly ok: boolean;
  readonly data?: unknown;
  readonly error?: string;
}

export function defineRequest<Ask extends z.ZodObject, Answer extends z.ZodType>(
  spec: RequestSpec<Ask, Answer>,
): Request<Ask, Answer> {
  const fields: z.ZodRawShape = spec.ask.shape;
  const data: z.ZodType = spec.answer;
  return {
    ...spec,
    name: spec.pattern,
    request: defineTopic({
      pattern: `${spec.pattern}/request`,
      kind: 'request',
      schema: z.strictObject({ ...fields, transaction }),
      description: spec.description,
      writers: spec.callers,
      maxBytes: spec.maxBytes ?? DEFAULT_MAX_BYTES,
    }),
    response: defineTopic({
      pattern: `${spec.pattern}/response`,
      kind: 'event',
      schema: z.strictObject({
        transaction,
        ok: z.boolean(),
        data: data.optional(),
        error: z.string().optional(),
      }),
      description: `The reply to \`${spec.pattern}/request\`.`,
      writers: [spec.server],
    }),
  };
}

/** Fills a request's placeholders, as `at` does a topic's. */
export function requestAt<R extends Request>(request: R, ...values: readonly string[]): R {
  const name = at({ ...request.request, name: request.name }, ...values).name;
  return {
    ...request,
    name,
    request: renamed(request.request, `${name}/request`),
    response: renamed(request.response, `${name}/response`),
  };
}
