import * as z from 'zod';
import { DiagnosticArray, text } from '../ros/index.ts';
import { defineTopic } from '../topic.ts';

const Presence = z.looseObject({
  online: z.boolean(),
  active: z.boolean().optional().describe('False for an instance that stands by.'),
  group: z.string().optional().describe('Instances of one group stand by for each other.'),
  reason: z.string().optional().describe('Why it is offline.'),
});
export type Presence = z.output<typeof Presence>;

const Heartbeat = z.strictObject({
  instance: z.string().max(200),
  group: z.string().max(200),
  active: z.boolean(),
  term: z.int().describe('Rises with each takeover; the higher term wins.'),
  t: z.number().describe("The sender's monotonic clock, in ms."),
});
export type Heartbeat = z.output<typeof Heartbeat>;

export const systemTopics = {
  presence: defineTopic({
    pattern: 'status/{service}/{instance}',
    kind: 'state',
    schema: Presence,
    writers: ['*'],
    description: 'Who is running. The last will turns it to `{"online":false}`.',
  }),
  heartbeat: defineTopic({
    pattern: 'heartbeat/{service}',
    kind: 'event',
    schema: Heartbeat,
    writers: ['*'],
    description: 'Sent steadily while a service has a standby, and once after each connect or stall.',
  }),
  errors: defineTopic({
    pattern: 'errors',
    kind: 'event',
    schema: z.strictObject({
      service: z.string(),
      topic: z.string(),
      field: text,
      cause: z.string(),
      suppressed: z.int().optional().describe('Refusals left out since the last one, to keep the rate down.'),
    }),
    writers: ['*'],
    description: 'Each refused message, with its cause. Rate-limited.',
  }),
  diagnostics: defineTopic({
    pattern: 'diagnostics',
    kind: 'measurement',
    schema: DiagnosticArray,
    rosType: 'diagnostic_msgs/msg/DiagnosticArray',
    rateHz: 1,
    writers: ['*'],
    description:
      "Each service's health, rates, refused messages and event-loop delay, and each device's state.",
  }),
};
