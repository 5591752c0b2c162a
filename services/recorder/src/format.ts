import * as z from 'zod';

/** One message, as it was on the bus. */
export interface Entry {
  /** Its topic, below the namespace. */
  readonly name: string;
  readonly payload: Uint8Array;
  readonly retained: boolean;
  /** ms since 1970, counted on the monotonic clock from when recording began. */
  readonly at: number;
}

/** The name of the MCAP metadata record that comes before the first message. */
export const METADATA_NAME = 'swervebus';
export const FORMAT_VERSION = '2';
/** Version 1 has no chunks. */
export const READABLE_VERSIONS: readonly string[] = ['1', FORMAT_VERSION];

/** Viewers stop at a payload that is not a JSON object, so such payloads are wrapped and kept on this topic. */
export const UNPARSED_TOPIC = '_unparsed';
export const Unparsed = z.object({ topic: z.string(), base64: z.string(), retained: z.boolean() });
