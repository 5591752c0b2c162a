import * as z from 'zod';
import { defineRequest } from '../request.ts';
import { Empty } from '../ros/index.ts';
import { definePayload } from '../topic.ts';

const Summary = z.looseObject({
  text: z.string().describe('One line for a person.'),
  level: z.enum(['ok', 'idle', 'warn', 'error']),
  cause: z
    .string()
    .describe(
      'For programs: driving, estop, service-down, can-down, vesc, shut-out, not-turning, link, late, refused, locked, no-pad, pad-not-at-rest, pad-deadman-released, pad-silent or at-rest.',
    ),
});
export type Summary = z.output<typeof Summary>;

const Digest = z.looseObject({
  readings: z
    .array(z.looseObject({ name: z.string(), age_ms: z.number(), message: z.unknown() }))
    .describe(
      'The newest message of each topic, rounded, and without the fields that the page does not draw.',
    ),
  rates: z
    .array(z.tuple([z.string(), z.number(), z.number()]))
    .optional()
    .describe("Each topic's name, its rate in Hz, and the seconds since its last message."),
});
export type Digest = z.output<typeof Digest>;

export const monitorPayloads = {
  digest: definePayload({
    schema: Digest,
    description: "The streams that the dashboard's page draws, thinned to fit a radio.",
  }),
  summary: definePayload({
    schema: Summary,
    description: 'Answers "why is it not moving?" in one line.',
  }),
};

export const monitorRequests = {
  pingVescs: defineRequest({
    pattern: 'vesc/ping',
    ask: Empty,
    answer: z.strictObject({
      port: z.string(),
      problem: z.string().optional().describe('Why the CAN link is down, if it is.'),
      answered: z.array(z.int()),
    }),
    server: 'can-driver',
    callers: ['operator'],
    description: 'Pings every configured VESC, and lists those that answer. It moves nothing.',
  }),
  forgetVescs: defineRequest({
    pattern: 'vesc/forget',
    ask: z.strictObject({
      ids: z.array(z.int()).max(255).optional().describe('Left out: all that are silent.'),
    }),
    answer: z.strictObject({ forgotten: z.array(z.int()) }),
    server: 'can-driver',
    callers: ['operator'],
    description: 'Makes silent VESCs count as never heard, for when they were taken off on purpose.',
  }),
};
