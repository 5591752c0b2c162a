import * as z from 'zod';
import { DiagnosticArray, text } from '../ros/index.ts';
import { definePayload } from '../topic.ts';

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

const ClockProbe = z.looseObject({
  source: z.string().max(200).describe('The `meta.source` whose clock is asked for.'),
  id: z.number().describe('To be sent back.'),
  reply_to: z
    .string()
    .regex(/^[\w.@-]{1,200}$/)
    .describe('Answer on `clock/<reply_to>/answer`.'),
});

const ClockAnswer = z.looseObject({
  source: z.string().max(200),
  id: z.number(),
  t: z.number().describe('The clock of `meta.t`, read after the probe came.'),
});

/** A source as a level of the `clock` topics: its start, up to the first character that is not a letter, digit or `_.@-`. */
export function clockAddress(source: string): string {
  return /^[\w.@-]+/.exec(source)?.[0] ?? '_';
}

export const systemPayloads = {
  presence: definePayload({
    maxBytes: 16_384,
    schema: Presence,
    description: 'Who is running. The last will turns it to `{"online":false}`.',
  }),
  heartbeat: definePayload({
    maxBytes: 16_384,
    schema: Heartbeat,
    description: 'Sent steadily while a service has a standby, and once after each connect or stall.',
  }),
  clockProbe: definePayload({
    schema: ClockProbe,
    maxBytes: 2048,
    description: 'Asks a sender of commands for its clock, to tell a clock that slews from a slow link.',
  }),
  clockAnswer: definePayload({
    schema: ClockAnswer,
    maxBytes: 2048,
    description: "A sender's answer to a clock probe.",
  }),
  errors: definePayload({
    schema: z.strictObject({
      service: z.string(),
      topic: z.string(),
      field: text,
      cause: z.string(),
      suppressed: z.int().optional().describe('Refusals left out since the last one, to keep the rate down.'),
    }),
    description: 'Each refused message, with its cause. Rate-limited.',
  }),
  diagnostics: definePayload({
    schema: DiagnosticArray,
    rosType: 'diagnostic_msgs/msg/DiagnosticArray',
    description:
      "Each service's health, rates, refused messages and event-loop delay, and each device's state.",
  }),
};
