import * as z from 'zod';
import { Odometry } from '../ros/index.ts';
import { definePayload } from '../topic.ts';
import { CORNERS } from './drive.ts';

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

export const SimHand = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal(['lift', 'lower', 'mark']) }),
  z.strictObject({
    type: z.literal(['roll', 'steer']),
    wheel: z.enum(CORNERS),
    deg: z.number().min(-720).max(720).describe('Degrees of the wheel: forward, or clockwise.'),
  }),
]);
export type SimHand = z.output<typeof SimHand>;

export const SimBody = z.strictObject({
  lifted: z.boolean(),
  hand_busy: z.boolean(),
  self_locking: z.boolean().describe('No hand can turn its steering.'),
  wheels: z.array(
    z.strictObject({
      corner: z.enum(CORNERS),
      rolled_deg: z.number().describe('Forward.'),
      steer_deg: z.number().optional().describe('Clockwise from straight ahead.'),
      stop_deg: z.number().optional().describe('How far it can steer each way.'),
    }),
  ),
  from_mark: z.strictObject({ ahead_m: z.number(), left_m: z.number(), turned_deg: z.number() }),
});
export type SimBody = z.output<typeof SimBody>;

export const simulatorPayloads = {
  simBody: definePayload({
    schema: SimBody,
    description: 'What a person beside the simulated rover would see. It is sent during the set-up.',
  }),
  simHand: definePayload({
    schema: SimHand,
    maxBytes: 1024,
    description: 'Lifts the simulated rover, turns a wheel by hand, or marks the floor.',
  }),
  simPose: definePayload({
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    description: 'Where the simulated rover truly is, and how it moves.',
  }),
  simFault: definePayload({
    schema: SimFault,
    maxBytes: 1024,
    description: 'Injects a fault into the simulated rover, or clears faults.',
  }),
  simState: definePayload({
    schema: z.strictObject({ faults: z.array(SimFault) }),
    description: 'The injected faults that are in force.',
  }),
};
