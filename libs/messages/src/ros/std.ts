import * as z from 'zod';

// Each field has the default that ROS gives it, so a typed-in message needs only what matters.
export const float = z.number().default(0);
export const floats = z.array(z.number()).default(() => []);
/** ROS has NaN for a value that is not known, which in JSON is null. */
export const floatOrUnknown = z.union([z.number(), z.null(), z.nan().transform(() => null)]);
export const text = z.string().default('');
export const texts = z.array(z.string()).default(() => []);

export const Time = z.strictObject({
  sec: z.int().default(0),
  nanosec: z.int().min(0).max(0xffffffff).default(0),
});
export type Time = z.output<typeof Time>;

export const Header = z.strictObject({ stamp: Time.prefault({}), frame_id: text });
export type Header = z.output<typeof Header>;
export const header = Header.prefault({});

export const Empty = z.strictObject({});
export const Text = z.strictObject({ data: text });
export const Bool = z.strictObject({ data: z.boolean().default(false) });

/** The `layout` of the MultiArray messages, which senders from ROS include and nothing here needs. */
export const layout = z
  .strictObject({
    dim: z
      .array(z.strictObject({ label: text, size: z.int().default(0), stride: z.int().default(0) }))
      .default(() => []),
    data_offset: z.int().default(0),
  })
  .optional();

export function timeFromMs(ms: number): Time {
  const sec = Math.floor(ms / 1000);
  return { sec, nanosec: Math.min(999_999_999, Math.round((ms - sec * 1000) * 1e6)) };
}

export function timeToMs(time: Time): number {
  return time.sec * 1000 + time.nanosec / 1e6;
}
