import * as z from 'zod';
import { vescId } from './can.ts';

const positive = z.number().positive();

const Module = z.strictObject({
  invert_drive: z.boolean().default(false),
  invert_steer: z.boolean().default(false),
  offset_deg: z
    .number()
    .min(-180)
    .max(180)
    .default(0)
    .describe('Wheel degrees, clockwise, added to every command.'),
  feedback_id: vescId.optional().describe('The VESC that reports the steering position, if not steer_id.'),
});

type Id = z.ZodDefault<typeof vescId>;
type ModuleSchema = z.ZodObject<typeof Module.shape & { drive_id: Id; steer_id: Id }, z.core.$strict>;

function module(driveId: number, steerId: number): z.ZodPrefault<ModuleSchema> {
  return z
    .strictObject({ drive_id: vescId.default(driveId), steer_id: vescId.default(steerId), ...Module.shape })
    .prefault({});
}

const Side = z
  .array(
    z.strictObject({ joint: z.string().min(1), drive_id: vescId, invert_drive: z.boolean().default(false) }),
  )
  .min(1)
  .max(2);

export const DriveSection = z.strictObject({
  type: z.enum(['swerve', 'differential']).default('swerve'),
  length: positive.default(0.93).describe('m, front to back wheels.'),
  width: positive.default(0.6).describe('m, left to right wheels.'),
  max_rpm: positive.default(6000).describe('Electrical RPM, as the VESC takes it.'),
  max_duty: positive
    .max(1)
    .default(0.5)
    .describe('The duty cycle at full speed, and the most that is accepted.'),
  command: z.enum(['rpm', 'duty']).default('rpm').describe('How the drive motors are commanded.'),
  wheel_radius: positive.default(0.1).describe('m.'),
  gear_ratio: positive.default(6).describe('Motor turns to one wheel turn.'),
  pole_pairs: z.int().positive().default(7),
  steering: z
    .strictObject({
      ratio: positive.default(4).describe('Wheel degrees to one VESC degree.'),
      center: z
        .number()
        .min(0)
        .max(360)
        .default(180)
        .describe('The VESC position at which a wheel points ahead.'),
      min: z.number().min(0).max(360).default(135).describe('The lowest safe VESC position.'),
      max: z.number().min(0).max(360).default(225).describe('The highest safe VESC position.'),
      travel_deg: z.number().min(90).default(90).describe('How far a wheel turns each way.'),
    })
    .prefault({}),
  shaping: z
    .strictObject({ swerve: z.boolean().default(false), cmd_vel: z.boolean().default(true) })
    .prefault({}),
  modules: z
    .strictObject({ FL: module(70, 71), FR: module(72, 73), BL: module(74, 75), BR: module(76, 77) })
    .prefault({}),
  differential: z
    .strictObject({
      wheel_separation: positive.optional().describe('m; drive.width if left out.'),
      left: Side.prefault([{ joint: 'left_wheel_joint', drive_id: 70 }]).describe(
        'One or two wheels, front first.',
      ),
      right: Side.prefault([{ joint: 'right_wheel_joint', drive_id: 72 }]).describe(
        'One or two wheels, front first.',
      ),
    })
    .prefault({}),
});
