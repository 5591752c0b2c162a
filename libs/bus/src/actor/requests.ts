import { PART_BYTES, Refusal, validate, type Reply, type Request } from '@swervebus/messages';
import type * as z from 'zod';
import type { Context, Handler, Server } from './actor.ts';
import type { Cancel } from '../time/clock.ts';
import { messageOf } from '../log.ts';

interface Listener extends Pick<Context, 'publish'> {
  listen(
    topic: Request['request'],
    handler: Handler<Request['request']>,
    rejects: { onRefused: (payload: Uint8Array, refusal: Refusal) => void },
  ): Cancel;
}

/** Answers every request with its transaction id, the malformed ones too. */
export function serve<R extends Request>(context: Listener, request: R, server: Server<R>): Cancel {
  const reply = (message: Reply): void => context.publish(request.response, message);
  const fail = (transaction: string, error: unknown): void => {
    const field = error instanceof Refusal && error.field ? `${error.field}: ` : '';
    reply({ transaction, ok: false, error: field + messageOf(error) });
  };
  return context.listen(
    request.request,
    ({ transaction, ...ask }, delivery) => {
      const succeed = (data: unknown): void => reply({ transaction, ok: true, data });
      try {
        // The request's schema is the ask's with `transaction` added, which the types cannot say.
        const answer: unknown = server(ask as z.output<R['ask']>, delivery);
        if (answer instanceof Promise)
          answer.then(succeed).catch((error: unknown) => fail(transaction, error));
        else succeed(answer);
      } catch (error) {
        fail(transaction, error);
      }
    },
    { onRefused: (payload, refusal) => fail(transactionIn(payload), refusal) },
  );
}

export function call<R extends Request>(
  context: Pick<Context, 'on' | 'publish' | 'after'>,
  request: R,
  ask: z.input<R['ask']>,
  transaction: string,
  timeoutMs: number,
): Promise<z.output<R['answer']>> {
  const schema: R['answer'] = request.answer;
  const cancels: Cancel[] = [];
  return new Promise<Reply>((resolve, reject) => {
    cancels.push(
      context.on(request.response, (reply) => {
        if (reply.transaction === transaction) resolve(reply);
      }),
      context.after(timeoutMs, () => {
        reject(new Error(`no reply to ${request.name} in ${timeoutMs} ms: is ${request.server} running?`));
      }),
    );
    context.publish(request.request, Object.assign({}, ask, { transaction }));
  })
    .then((reply) => {
      if (!reply.ok) throw new Error(reply.error ?? `${request.name} failed`);
      return validate(schema, reply.data);
    })
    .finally(() => cancels.forEach((cancel) => cancel()));
}

/** Finds the transaction id. Senders put it first or last, so only the ends of a long payload are searched. */
function transactionIn(payload: Uint8Array): string {
  const ends =
    payload.length > 2 * PART_BYTES
      ? [payload.subarray(0, PART_BYTES), payload.subarray(-PART_BYTES)]
      : [payload];
  const text = ends.map((bytes) => new TextDecoder().decode(bytes)).join('');
  return /"transaction"\s*:\s*"([^"\\]{0,128})"/.exec(text)?.[1] ?? '';
}
