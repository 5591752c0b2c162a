import * as z from 'zod';

export const vescId = z.int().min(0).max(254, 'must be under 255, the id that every VESC obeys');

export const bitrate = z.literal([10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 1_000_000]);

const cap = z.number().min(0);
const degrees = z.number().min(0).max(360);

const Motor = z.strictObject({
  id: vescId,
  name: z.string().min(1).max(60).optional(),
  role: z
    .enum(['arm', 'drive', 'steer'])
    .default('arm')
    .describe('Decides which commands it takes, and how it stops.'),
  max_rpm: cap.default(0).describe('Electrical RPM. At 0, speed commands are refused.'),
  max_duty: cap.max(1).default(0),
  max_current: cap.default(0).describe('A.'),
  max_relative_current: cap.max(1).default(0),
  crawl: z
    .boolean()
    .optional()
    .describe(
      'Follow speeds under drive.min_rpm by the tachometer. Left out: only a drive motor does, if the wheels do.',
    ),
  min_position: degrees.default(0).describe('VESC degrees.'),
  max_position: degrees.default(360).describe('VESC degrees.'),
  stop: z
    .enum(['hold', 'brake', 'limp'])
    .optional()
    .describe(
      'Left out: it holds if it has position limits or has been sent a position, and brakes otherwise.',
    ),
});

export const CanSection = z.strictObject({
  bitrate: bitrate.default(1_000_000).describe('bit/s.'),
  bring_up: z
    .boolean()
    .default(true)
    .describe('Let the driver bring the interface up, lengthen its queue and restart it.'),
  host_id: vescId
    .default(253)
    .describe("The driver's own id; VESC Tool uses 254. Left out: the next lower one if a VESC has this."),
  status_publish_rate: z
    .number()
    .min(0)
    .max(50)
    .default(1)
    .describe('Hz, for vesc/hardware_status. 0 turns it off.'),
  motors: z
    .array(Motor)
    .max(64)
    .default(() => [])
    .describe('VESCs beside the wheels, such as an arm.'),
});

/** Without limits, the position that a VESC reports may be no joint angle at all. */
export function hasPositionLimits({ min_position, max_position }: z.output<typeof Motor>): boolean {
  return min_position > 0 || max_position < 360;
}
