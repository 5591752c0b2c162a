import * as z from 'zod';
import { Odometry } from '../ros/index.ts';
import { defineTopic } from '../topic.ts';

export const SIM_FAULT_TYPES = [
  'fault',
  'silence',
  'deaf',
  'reboot',
  'slip',
  'stuck',
  'heat',
  'low_battery',
  'link_down',
  'power_off',
  'kill_switch',
  'move_by_hand',
  'zero_shift',
  'foreign_sender',
  'clear',
] as const;

export const SimFault = z.strictObject({
  type: z.enum(SIM_FAULT_TYPES),
  id: z
    .int()
    .min(0)
    .max(254)
    .optional()
    .describe('The VESC. low_battery and link_down take none; power_off and kill_switch then strike all.'),
  value: z
    .number()
    .optional()
    .describe(
      'fault: its code. slip: a fraction. heat: °C. low_battery: V. move_by_hand, zero_shift: VESC degrees. foreign_sender: ERPM.',
    ),
  duration_ms: z.number().positive().optional().describe('Left out: until it is cleared.'),
});
export type SimFault = z.output<typeof SimFault>;

export const simulatorTopics = {
  simPose: defineTopic({
    pattern: 'sim/pose',
    kind: 'measurement',
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    rateHz: 25,
    writers: ['simulator'],
    description: 'Where the simulated rover truly is, and how it moves.',
  }),
  simFault: defineTopic({
    pattern: 'sim/fault',
    kind: 'request',
    schema: SimFault,
    maxBytes: 1024,
    writers: ['operator'],
    description: 'Injects a fault into the simulated rover, or clears faults.',
  }),
  simState: defineTopic({
    pattern: 'sim/state',
    kind: 'state',
    schema: z.strictObject({ faults: z.array(SimFault) }),
    writers: ['simulator'],
    description: 'The injected faults that are in force.',
  }),
};
