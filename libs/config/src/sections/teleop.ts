import { isTopicName } from '@swervebus/messages';
import * as z from 'zod';

type Field = z.ZodDefault<z.ZodNumber>;
type Group<Key extends string> = z.ZodPrefault<z.ZodObject<Record<Key, Field>, z.core.$strict>>;

const index = (value: number): Field => z.number().int().min(-1).default(value);
const scale = (value: number): Field => z.number().min(-100).max(100).default(value);

function linear(field: typeof index, x: number, y: number, up: number): Group<'x' | 'y' | 'z'> {
  return z.strictObject({ x: field(x), y: field(y), z: field(up) }).prefault({});
}

function angular(field: typeof index, yaw: number, others: number): Group<'yaw' | 'pitch' | 'roll'> {
  return z.strictObject({ yaw: field(yaw), pitch: field(others), roll: field(others) }).prefault({});
}

const topic = z
  .string()
  .refine((name) => isTopicName(name.replace(/^\//, '')), 'must be a topic name, such as base/cmd_vel');

/** The keys that teleop_twist_joy has too, under the same names. The defaults suit a swerve base. */
const TeleopKeys = z.strictObject({
  require_enable_button: z.boolean().default(true).describe('Drive only while a button is held.'),
  enable_button: index(5).describe('Index in `joy.buttons` for the normal scales; 5 is RB.'),
  enable_turbo_button: index(-1).describe('Index for the turbo scales; −1 for none.'),
  axis_linear: linear(index, 1, 3, -1).describe('Indexes in `joy.axes`; −1 for none.'),
  axis_angular: angular(index, 0, -1).describe('Indexes in `joy.axes`; −1 for none.'),
  scale_linear: linear(scale, 0.5, 0.5, 0).describe('m/s at full stick.'),
  scale_angular: angular(scale, 0.5, 0).describe('rad/s at full stick.'),
  scale_linear_turbo: linear(scale, 1, 1, 0).describe('m/s at full stick, with turbo.'),
  scale_angular_turbo: angular(scale, 1, 0).describe('rad/s at full stick, with turbo.'),
  inverted_reverse: z.boolean().default(false).describe('Steer like a car while reversing.'),
  publish_stamped_twist: z.boolean().default(false).describe('Publish TwistStamped in place of Twist.'),
  frame: z.string().max(200).default('teleop_twist_joy').describe('The frame_id of a TwistStamped.'),
});

/** The same with teleop_twist_joy's own defaults, so that a parameter file means what it means in ROS. */
export const TeleopNodeKeys = TeleopKeys.extend({
  axis_linear: linear(index, 5, -1, -1),
  axis_angular: angular(index, 2, -1),
  scale_linear: linear(scale, 0.5, 0, 0),
  scale_linear_turbo: linear(scale, 1, 0, 0),
});

export const TeleopSection = TeleopKeys.extend({
  enabled: z.boolean().default(false).describe('The sticks drive through `cmd_vel` in place of `swerve`.'),
  params: z
    .string()
    .optional()
    .describe("A ROS parameter file that replaces teleop_twist_joy's keys here. It implies enabled."),
  joy_topic: topic.default('joy').describe('Where the pad is read.'),
  cmd_vel_topic: topic.default('cmd_vel').describe('Where the velocity goes.'),
  joy_timeout_ms: z
    .number()
    .min(20)
    .max(60_000)
    .optional()
    .describe('Stop after this long with no `joy`. Left out: safety.command_timeout_ms.'),
}).overwrite((teleop) => ({ ...teleop, enabled: teleop.enabled || teleop.params !== undefined }));
