import * as z from 'zod';
import { vescId } from './can.ts';

const positive = z.number().positive().optional();

/** The keys are the `<param>` names of a `swervebus/VescSystem` joint. */
const VescJoint = z.strictObject({
  vesc_id: vescId.describe('A motor under drive, or one under can.motors.'),
  gear_ratio: positive.describe("Motor turns to a turn of the joint. Left out: drive's, for its wheels."),
  pole_pairs: positive.describe("Left out: drive's, for its wheels."),
  inverted: z.boolean().optional().describe("Left out: drive's for its wheels, and otherwise false."),
  torque_constant: positive.describe("The motor's N·m per A. Without it the joint has no effort interface."),
  lead: positive.describe('m to a turn, for a prismatic joint.'),
  zero_deg: z.number().optional().describe("The VESC's position when the joint is at 0. Left out: 180."),
  position_ratio: positive.describe("Turns of the joint to a turn of the VESC's position. Left out: 1."),
  max_following_error: positive.describe('rad or m from its command at which the joint counts as blocked.'),
});

export const HardwareSection = z.strictObject({
  joints: z
    .record(z.string(), VescJoint)
    .default(() => ({}))
    .describe(
      'Joints of the URDF that the controller manager drives by VESC, whatever plugin the URDF names.',
    ),
  mock: z
    .array(z.string().min(1))
    .default(() => [])
    .describe('The <ros2_control> tags that it mocks, each by its name or by its plugin.'),
});
