import { decode, encode, Refusal, validate, type ros, type Topic } from '@swervebus/messages';
import { shapedAs, type Catalog } from '../catalog.ts';
import { readCdr } from '../interfaces/cdr-read.ts';
import { writeCdr } from '../interfaces/cdr-write.ts';
import { isByteArray, referencesOf, type Struct } from '../interfaces/struct.ts';
import { publishFrame, type Delivery } from '../rosbridge/encoding.ts';
import { messageIn } from '../rosbridge/protocol.ts';

/** One message to bring from one form into another: DDS's CDR, the bus's payload, or a rosbridge frame. */
export type Job = { readonly topic: string; readonly bytes: Uint8Array } & (
  | { readonly op: 'cdr-to-payload'; readonly type: Struct }
  | { readonly op: 'payload-to-cdr'; readonly type: Struct; readonly stamp: ros.Time }
  | { readonly op: 'frame-to-payload' }
  | { readonly op: 'payload-to-frame'; readonly delivery: Delivery; readonly stamp: ros.Time }
);

/** The largest DDS sample allowed. */
const MAX_CDR_BYTES = 8 * 1024 * 1024;

/** Throws a Refusal for a message that is not valid, or too long for where it is going. */
export function convert(catalog: Catalog, job: Job): Buffer {
  const topic = catalog.topic(job.topic);
  if (!topic) throw new Error(`there is no topic ${job.topic}`);
  const bytes = bufferOf(job.bytes);
  const sendable = (message: unknown): Buffer => Buffer.from(payloadOf(catalog, topic, message));
  const bounded = (result: Buffer): Buffer => {
    if (result.length <= MAX_CDR_BYTES) return result;
    throw new Refusal(
      `with its defaults it makes ${result.length} bytes, and ROS gets at most ${MAX_CDR_BYTES}`,
    );
  };
  switch (job.op) {
    case 'cdr-to-payload':
      return sendable(messageFromCdr(catalog, topic, job.type, bytes));
    case 'frame-to-payload':
      return sendable(validate(topic.schema, messageIn(bytes.toString())));
    case 'payload-to-cdr':
      return bounded(
        writeCdr(job.type, shapedAs(job.type.name, topic, decode(topic, bytes).message, job.stamp)),
      );
    case 'payload-to-frame':
      return bounded(publishFrame(catalog, topic, job.delivery, decode(topic, bytes).message, job.stamp));
  }
}

export function messageFromCdr(catalog: Catalog, topic: Topic, type: Struct, bytes: Buffer): unknown {
  const { bytes: byteForm, keep_infinity } = catalog.settings(topic.name);
  return validate(topic.schema, readCdr(type, bytes, { bytes: byteForm, keep_infinity }));
}

/** The JSON of a valid message. Throws a Refusal if the bus cannot carry it. */
export function payloadOf(catalog: Catalog, topic: Topic, message: unknown): string {
  const json = encode(message);
  const size = Buffer.byteLength(json);
  if (size > maxBytesOf(catalog, topic)) throw tooLong(catalog, topic, `${size} bytes as JSON`);
  return json;
}

export function maxBytesOf(catalog: Catalog, topic: Topic): number {
  return Math.min(topic.maxBytes, catalog.maxPayloadBytes);
}

/** A refusal that names the message, the size limit and the possible fixes. */
export function tooLong(catalog: Catalog, topic: Topic, size: string): Refusal {
  const type = catalog.typeOf(topic);
  const hasBytes =
    type && [type, ...referencesOf(type).values()].some(({ fields }) => fields.some(isByteArray));
  const asArrays = hasBytes && catalog.settings(topic.name).bytes !== 'base64';
  const remedies = [
    ...(asArrays ? ['set `bytes: base64` for it under ros.topics'] : []),
    type?.name === 'sensor_msgs/msg/Image' ? 'send a CompressedImage' : 'send less',
    ...(topic.maxBytes >= catalog.maxPayloadBytes ? ['raise broker.limits'] : []),
  ];
  const limit = `this topic's limit of ${maxBytesOf(catalog, topic)}`;
  return new Refusal(`a ${type?.name ?? 'message'} of ${size} is over ${limit}: ${remedies.join(', or ')}`);
}

/** The same memory, as a Buffer. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
