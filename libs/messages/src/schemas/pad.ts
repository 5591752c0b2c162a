import * as z from 'zod';
import { Joy, text } from '../ros/index.ts';
import { definePayload } from '../topic.ts';

/** The order of `joy.axes`, which is that of joy_node with a wired Xbox pad. */
export const JOY_AXES = ['LX', 'LY', 'LT', 'RX', 'RY', 'RT', 'DX', 'DY'] as const;
export type JoyAxis = (typeof JOY_AXES)[number];

/** The order of `joy.buttons`. */
export const JOY_BUTTONS = ['A', 'B', 'X', 'Y', 'LB', 'RB', 'View', 'Menu', 'Guide', 'L3', 'R3'] as const;
export type JoyButton = (typeof JOY_BUTTONS)[number];

const ButtonUse = z.looseObject({
  key: z.string().max(100).describe('The setting that names it, such as `teleop.enable_button`.'),
  button: z.enum(JOY_BUTTONS),
});
export type ButtonUse = z.output<typeof ButtonUse>;

const PadStatus = z.looseObject({
  state: z.enum(['none', 'not-at-rest', 'deadman-released', 'silent', 'ready']),
  message: text.describe('The state in words, with what to do about it.'),
  name: text.describe('Empty with no pad.'),
  backend: z.enum(['hid', 'evdev']).optional(),
  mapping: z.enum(['swerve', 'teleop']).default('swerve').describe('Which way the sticks drive.'),
  release: z.string().optional().describe('How to release the e-stop, in words.'),
  stop_held: z
    .boolean()
    .optional()
    .describe('True while an e-stop button is down. Nothing releases the e-stop then.'),
  spares: z.array(z.string()).optional().describe('The names of the pads that only latch the e-stop.'),
  link: z
    .looseObject({
      round_trip_ms: z.number().optional(),
      problem: z.string().optional().describe('Set while the link holds commands up, and for a while after.'),
    })
    .optional()
    .describe('Only for a pad that reaches the broker over a network. Its state comes four times a second.'),
});
export type PadStatus = z.output<typeof PadStatus>;

export const padPayloads = {
  joy: definePayload({
    schema: Joy,
    rosType: 'sensor_msgs/msg/Joy',
    maxBytes: 8192,
    description: 'Every axis and button of the pad, as joy_node gives them.',
  }),
  joyFeedback: definePayload({
    schema: z.strictObject({
      type: z.int().min(0).max(255).default(0).describe('1 is rumble.'),
      id: z.int().min(0).max(255).default(0),
      intensity: z.number().min(0).max(1).default(0),
    }),
    rosType: 'sensor_msgs/msg/JoyFeedback',
    maxBytes: 8192,
    description: 'Rumbles the pad for a second: `{"type":1,"intensity":0.5}`.',
  }),
  teleopButtons: definePayload({
    schema: z.looseObject({ buttons: z.array(ButtonUse).max(32) }),
    description: 'The buttons that teleop drives with. No pad releases the e-stop with one of them.',
  }),
  padState: definePayload({
    schema: PadStatus,
    description:
      'Whether the pad may drive, and why not. Repeated each second or sooner: one that is not is stale.',
  }),
};
