import { encode, type Meta } from '@swervebus/messages';

const MAX_META_BYTES = 512;

/** Adds `meta` to the JSON of an object without parsing it. */
export function appendMeta(json: string, meta: Meta): string {
  return `${json.slice(0, -1)}${json === '{}' ? '' : ','}"meta":${encode(meta)}}`;
}

/** Whether a payload ends in the `meta` of this source, or of a sender that it relays. */
export function endsInMetaOf(payload: Uint8Array, source: string): boolean {
  return Buffer.from(payload.subarray(-MAX_META_BYTES)).includes(`"meta":{"source":"${source}`);
}
