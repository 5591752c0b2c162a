import * as z from 'zod';
import { defineRequest } from '../request.ts';
import { Empty, text } from '../ros/index.ts';
import { definePayload } from '../topic.ts';

const Estop = z.strictObject({
  // Unlike in ROS, `data` has no default: `{}` must not release the stop.
  data: z.boolean(),
  latch: z.int().optional().describe('In a release: the `latch` of `safety/state` that it answers.'),
});

export const ShutOut = z.object({
  topic: z.string().describe('Where it sends its commands.'),
  sender: z.string().describe('Its `meta.group` or `meta.source`, or `anonymous`.'),
  target: z.string().describe('What it may not move: `wheels`, `vesc/<id>`, or a controller.'),
});
export type ShutOut = z.output<typeof ShutOut>;

const vescIds = (description: string): z.ZodDefault<z.ZodArray<z.ZodInt>> =>
  z
    .array(z.int())
    .default(() => [])
    .describe(description);

const SafetyState = z.looseObject({
  estop: z.boolean(),
  reason: text.describe('Why the wheels are held or a sender is shut out, in words; empty otherwise.'),
  stopped: z
    .boolean()
    .default(false)
    .describe('Whether the CAN driver holds the wheels against every sender.'),
  estop_by: text.describe('The `meta.source` of whoever latched the e-stop.'),
  latch: z.int().optional().describe('Rises with every e-stop request, also while it is latched already.'),
  can_up: z.boolean().default(true),
  silent: vescIds('VESCs that were heard and no longer are.'),
  faulted: vescIds('VESCs that report a fault.'),
  hardware_stop: vescIds('VESCs that are held because of their hardware, or that of another wheel.'),
  shut_out: z
    .array(ShutOut)
    .default(() => [])
    .describe('Senders that kept commanding through a stop, and must come to rest first.'),
  warnings: z.array(z.string()).default(() => []),
});
export type SafetyState = z.output<typeof SafetyState>;

export const safetyPayloads = {
  estop: definePayload({
    schema: Estop,
    rosType: 'std_msgs/msg/Bool',
    latches: (message) => message.data,
    maxBytes: 8192,
    failSafe: { data: true },
    description:
      '`{"data":false}` asks to release the e-stop. Any other payload latches it, and stays retained until it is released.',
  }),
  safetyState: definePayload({
    schema: SafetyState,
    maxBytes: 256 * 1024,
    description: 'Whether the CAN driver holds the rover still, and why.',
  }),
  shutOut: definePayload({
    schema: z.strictObject({ target: z.string(), senders: z.array(ShutOut) }),
    description: 'Repeated while a service has shut senders out. `safety/state` gathers them all.',
  }),
};

export const safetyRequests = {
  getSafetyState: defineRequest({
    pattern: 'safety/get_state',
    ask: Empty,
    answer: SafetyState,
    server: 'can-driver',
    callers: ['*'],
    description:
      'The safety state, from a CAN driver that is running now. Tools ask before they release the e-stop.',
  }),
};
