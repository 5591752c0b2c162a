import * as z from 'zod';
import { defineRequest } from '../request.ts';

const LONGEST_LIFT_S = 600;

export const holdRequests = {
  liftHold: defineRequest({
    pattern: 'safety/lift_hold',
    ask: z.strictObject({
      seconds: z.number().min(0).max(LONGEST_LIFT_S).default(60).describe('0 puts the hold back now.'),
    }),
    answer: z.strictObject({ seconds: z.number() }),
    server: 'can-driver',
    callers: ['operator'],
    description:
      'Lifts the hill hold for a while, so that the rover can be pushed. The brakes stay on. Driving or a new e-stop ends it.',
  }),
};
