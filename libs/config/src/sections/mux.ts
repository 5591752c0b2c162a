import { isTopicName } from '@swervebus/messages';
import * as z from 'zod';

const priority = z.int().min(0).max(255);

const topic = z
  .string()
  .refine((name) => isTopicName(name.replace(/^\//, '')), 'must be a topic name, with no wildcard or space')
  .describe('Its topic, below the namespace.');

const Source = z.strictObject({
  topic,
  timeout: z
    .number()
    .positive('must be above 0: a command that never expires would drive on after its sender has died')
    .max(60, 'is in seconds, and may be 60 at most')
    .default(0.5)
    .describe('s for which a command is repeated, and keeps lower priorities out.'),
  priority: priority.describe('0…255; the highest drives.'),
});

const Lock = z.strictObject({
  topic,
  timeout: z
    .number()
    .min(0)
    .max(3600)
    .default(0)
    .describe('s of silence that engage it. At 0, silence does not.'),
  priority: priority.describe('While engaged, it shuts out every input of a lower priority.'),
});

export const MuxSection = z.strictObject({
  params: z
    .preprocess(
      (value) => (typeof value === 'string' ? [value] : value),
      z.array(z.string().min(1)).optional(),
    )
    .optional()
    .describe(
      "twist_mux's parameter file, or a list of them. Their topics and locks are added to those here.",
    ),
  stick_hold_ms: z
    .number()
    .min(0)
    .max(60_000)
    .default(500)
    .describe('How long the sticks keep control after coming to rest.'),
  stick_priority: priority
    .default(255)
    .describe('The sticks win a tie. Lower it to let a lock shut them out.'),
  cmd_vel_priority: priority.default(10).describe('Applies unless an entry under topics names cmd_vel.'),
  topics: z
    .record(z.string(), Source)
    .default(() => ({}))
    .describe('More Twist inputs by name, as in twist_mux.'),
  locks: z
    .record(z.string(), Lock)
    .default(() => ({}))
    .describe('Bool topics by name that shut inputs out, as in twist_mux.'),
});
