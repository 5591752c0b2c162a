import { messageOf } from '@swervebus/bus';
import { Refusal, type Request } from '@swervebus/messages';
import { CDR_HEADER_BYTES, readCdr } from '../interfaces/cdr-read.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import type { Struct, Values } from '../interfaces/struct.ts';
import { ddsName, STREAM } from './node.ts';
import { participantOf, type Sample, type Writer } from './participant.ts';
import type { Side } from './side.ts';

const CYCLONE_VENDOR = '0110';
/** Cyclone's RMW starts each request and reply with a client id and a sequence number, 8 bytes each. */
const CYCLONE_ID_BYTES = 16;
const MAX_REQUEST_AGE_MS = 1000;
const MAX_OPEN_CALLS = 256;
const CALL_TIMEOUT_MS = 10_000;
const MATCH_TIMEOUT_MS = 5000;
const MATCH_POLL_MS = 10;

export interface RosService {
  /** For reports on `errors`. */
  readonly busName: string;
  readonly rosName: string;
  /** Without `_Request`. */
  readonly type: string;
  readonly maxBytes: number;
  /** It moves nothing, so it is answered however late it comes. */
  readonly harmless?: boolean;
  answer(ask: Values): unknown;
}

/** Serves a request of the bus as a ROS service. */
export function offerRequest(side: Side, request: Request, type: string): void {
  offerService(side, {
    busName: request.name,
    rosName: side.catalog.rosName(request.name),
    type,
    maxBytes: request.request.maxBytes,
    answer: (ask) => side.context.call(request, ask, CALL_TIMEOUT_MS),
  });
}

/** Answers each client in the dialect of its own middleware. Calls run side by side. */
export function offerService(side: Side, service: RosService): void {
  const { context, catalog, node, age } = side;
  const askType = catalog.registry.get(`${service.type}_Request`);
  const answerType = catalog.registry.get(`${service.type}_Response`);
  const writer = node.writer(ddsName.reply(service.rosName), answerType, { ...STREAM, replies: true });
  let openCalls = 0;

  const answer = async (sample: Sample, body: Buffer): Promise<Buffer> => {
    if (body.length > service.maxBytes)
      throw new Refusal(`${body.length} bytes is over the limit of ${service.maxBytes}`);
    if (openCalls > MAX_OPEN_CALLS) throw new Refusal(`${MAX_OPEN_CALLS} calls are open already`);
    const ask = readCdr(askType, body, { exact: true });
    if (!service.harmless) age.check(sample, true, MAX_REQUEST_AGE_MS);
    return writeCdr(answerType, await service.answer(ask));
  };

  node.reader(ddsName.request(service.rosName), askType, STREAM, (sample) => {
    const idBytes = sample.writer.startsWith(CYCLONE_VENDOR) ? CYCLONE_ID_BYTES : 0;
    const header = sample.bytes.subarray(0, CDR_HEADER_BYTES);
    const id = Buffer.from(sample.bytes.subarray(CDR_HEADER_BYTES, CDR_HEADER_BYTES + idBytes));
    const rest = sample.bytes.subarray(CDR_HEADER_BYTES + idBytes);
    // Replies are little-endian, whatever the request was.
    if (header[1] === 0 && id.length === idBytes) id.swap64();
    const { replyTo, sequence } = sample;

    openCalls++;
    void answer(sample, Buffer.concat([header, rest]))
      .catch((error: unknown) => {
        const refusal = error instanceof Refusal ? error : new Refusal(messageOf(error));
        context.turn(() => context.refuse(service.busName, refusal));
        return id.length === idBytes ? failureOf(answerType, refusal) : undefined;
      })
      .then((reply) => {
        openCalls--;
        if (!reply) return;
        const bytes = Buffer.concat([
          reply.subarray(0, CDR_HEADER_BYTES),
          id,
          reply.subarray(CDR_HEADER_BYTES),
        ]);
        context.turn(() =>
          whenMatched(side, writer, replyTo, () => writer.write(bytes, { replyTo, sequence })),
        );
      });
  });
}

/** A ROS service has no way to fail. Where the reply cannot say no, silence is better than a false yes. */
function failureOf(type: Struct, { message, field }: Refusal): Buffer | undefined {
  const canSayNo = type.fields.some(({ name }) => ['ok', 'success', 'accepted'].includes(name));
  return canSayNo ? writeCdr(type, { message: field ? `${field}: ${message}` : message }) : undefined;
}

/** A request can overtake the discovery of its client's reader, and a reply sent before that is lost. */
function whenMatched({ context }: Side, writer: Writer, replyTo: string, send: () => void): void {
  // The last byte of a GUID gives its kind: 04 and 07 are readers.
  const reader = /0[47]$/.test(replyTo) ? replyTo : participantOf(replyTo);
  const deadline = context.now() + MATCH_TIMEOUT_MS;
  const attempt = (): void => {
    if (writer.reaches(reader)) send();
    else if (context.now() < deadline) context.after(MATCH_POLL_MS, attempt);
  };
  attempt();
}
