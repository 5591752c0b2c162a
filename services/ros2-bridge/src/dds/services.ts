import { messageOf } from '@swervebus/bus';
import { encode, Refusal, type Request } from '@swervebus/messages';
import { CDR_HEADER_BYTES, readCdr } from '../interfaces/cdr-read.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import type { Struct, Values } from '../interfaces/struct.ts';
import { ddsName } from './names.ts';
import { STREAM, type Outlet } from './node.ts';
import { participantOf, type Sample } from './participant.ts';
import { laneOf, type Side } from './side.ts';

const CYCLONE_VENDOR = '0110';
/** Cyclone's RMW starts each request and reply with a client id and a sequence number, 8 bytes each. */
const CYCLONE_ID_BYTES = 16;
const MAX_REQUEST_AGE_MS = 1000;
const MAX_OPEN_CALLS = 256;
const CALL_TIMEOUT_MS = 10_000;
const MATCH_TIMEOUT_MS = 5000;
const MATCH_POLL_MS = 10;
/** About how much longer a request is on the bus than in CDR. */
const JSON_BYTES_PER_BYTE = 3;

export interface RosService {
  /** For reports on `errors`. */
  readonly busName: string;
  readonly rosName: string;
  /** Without `_Request`. */
  readonly type: string;
  readonly maxBytes: number;
  /** The service moves nothing, so even a late request is answered. */
  readonly harmless?: boolean;
  answer(ask: Values): unknown;
}

/** A request of the bus as a ROS service; none if the distro lacks its type. `complete` may add to what ROS asks. */
export function serviceOf(
  side: Side,
  request: Request,
  complete = (ask: Values): Values => ask,
): RosService[] {
  const { context, catalog } = side;
  const type = request.rosType;
  if (!type) return [];
  if (!catalog.type(`${type}_Request`)) {
    context.log.info(`${request.name} is left out: ${catalog.registry.layout} has no ${type}`);
    return [];
  }
  const answer = (ask: Values): unknown =>
    context.call(request, sendable(side, complete(ask)), CALL_TIMEOUT_MS);
  const {
    name: busName,
    request: { maxBytes },
  } = request;
  return [{ busName, rosName: catalog.rosName(busName), type, maxBytes, answer }];
}

/** The broker would drop the connection over too long a request, which would also cut off commands. */
export function sendable({ catalog }: Side, ask: Values): Values {
  const size = Buffer.byteLength(encode(ask));
  if (size <= catalog.maxPayloadBytes) return ask;
  throw new Refusal(
    `${size} bytes as JSON is over the bus's limit of ${catalog.maxPayloadBytes}; see broker.limits`,
  );
}

/** Answers each client in the dialect of its own middleware, and in its own distro's layout. Calls run side by side. */
export function offerService(side: Side, service: RosService): void {
  const { context, catalog, node, age } = side;
  const maxBytes = Math.min(service.maxBytes, catalog.maxPayloadBytes);
  const writer = node.writer(ddsName.reply(service.rosName), `${service.type}_Response`, {
    ...STREAM,
    replies: true,
  });
  const lane = laneOf(side, service.busName, 'request', side.budget);
  let openCalls = 0;

  const answer = async (sample: Sample, body: Buffer): Promise<unknown> => {
    if (sample.size > sample.bytes.length)
      throw new Refusal(`${sample.size} bytes is over the limit of ${maxBytes}`);
    if (openCalls > MAX_OPEN_CALLS) throw new Refusal(`${MAX_OPEN_CALLS} calls are open already`);
    const ask = readCdr(reader.type(sample.writer), body, { exact: true });
    if (!service.harmless) age.check(sample, true, MAX_REQUEST_AGE_MS);
    return await service.answer(ask);
  };

  const serve = (sample: Sample): void => {
    const idBytes = sample.writer.startsWith(CYCLONE_VENDOR) ? CYCLONE_ID_BYTES : 0;
    const header = sample.bytes.subarray(0, CDR_HEADER_BYTES);
    const id = Buffer.from(sample.bytes.subarray(CDR_HEADER_BYTES, CDR_HEADER_BYTES + idBytes));
    const rest = sample.bytes.subarray(CDR_HEADER_BYTES + idBytes);
    // Replies are little-endian, whatever the request was.
    if (header[1] === 0 && id.length === idBytes) id.swap64();
    const { replyTo, sequence } = sample;
    // The client's reader shows which layout it expects, so the reply is written only once that has matched.
    const send = (values: unknown): void => {
      const reply = writeCdr(writer.type(sample.writer), values);
      const bytes = Buffer.concat([
        reply.subarray(0, CDR_HEADER_BYTES),
        id,
        reply.subarray(CDR_HEADER_BYTES),
      ]);
      writer.write(bytes, { replyTo, sequence });
    };

    openCalls++;
    void answer(sample, Buffer.concat([header, rest]))
      .then((values) => values ?? {})
      .catch((error: unknown) => {
        const refusal = error instanceof Refusal ? error : new Refusal(messageOf(error));
        context.turn(() => context.refuse(service.busName, refusal));
        return id.length === idBytes ? failureOf(writer.type(), refusal) : undefined;
      })
      .then((values) => {
        openCalls--;
        if (values) context.turn(() => whenMatched(side, writer, replyTo, () => send(values)));
      });
  };

  const intake = { ...STREAM, maxBytes: maxBytes + CYCLONE_ID_BYTES };
  const reader = node.reader(ddsName.request(service.rosName), `${service.type}_Request`, intake, (sample) =>
    lane.push({
      large: false,
      handle() {
        serve(sample);
        return sample.bytes.length * JSON_BYTES_PER_BYTE;
      },
    }),
  );
}

/**
 * A ROS service cannot return an error. If its reply has no field for failure, send no reply rather than a false
 * success.
 */
function failureOf(type: Struct, { message, field }: Refusal): Values | undefined {
  const canSayNo = type.fields.some(({ name }) => ['ok', 'success', 'accepted'].includes(name));
  return canSayNo ? { message: field ? `${field}: ${message}` : message } : undefined;
}

/** A request can overtake the discovery of its client's reader, and a reply sent before that is lost. */
function whenMatched({ context }: Side, writer: Outlet, replyTo: string, send: () => void): void {
  // The last byte of a GUID gives its kind: 04 and 07 are readers.
  const reader = /0[47]$/.test(replyTo) ? replyTo : participantOf(replyTo);
  const deadline = context.now() + MATCH_TIMEOUT_MS;
  const attempt = (): void => {
    if (writer.reaches(reader)) send();
    else if (context.now() < deadline) context.after(MATCH_POLL_MS, attempt);
  };
  attempt();
}
