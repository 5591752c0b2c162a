import * as z from 'zod';
import { defineRequest } from '../request.ts';
import { Empty } from '../ros/index.ts';
import { defineTopic } from '../topic.ts';

const Summary = z.looseObject({
  text: z.string().describe('One line for a person.'),
  level: z.enum(['ok', 'idle', 'warn', 'error']),
  cause: z
    .string()
    .describe(
      'For programs: driving, estop, service-down, can-down, vesc, shut-out, not-turning, refused, locked, no-pad, pad-not-at-rest, pad-deadman-released, pad-silent or at-rest.',
    ),
});
export type Summary = z.output<typeof Summary>;

export const monitorTopics = {
  summary: defineTopic({
    pattern: 'summary',
    kind: 'state',
    schema: Summary,
    writers: ['dashboard'],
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
