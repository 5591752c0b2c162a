import * as z from 'zod';
import { vescId } from './can.ts';

const positive = z.number().positive();

const invertDrive = z.boolean().default(false).describe('Set it if positive RPM rolls the wheel backward.');

const button = (index: number): z.ZodDefault<z.ZodInt> => z.int().min(-1).max(255).default(index);

const Module = z.strictObject({
  invert_drive: invertDrive,
  invert_steer: z
    .boolean()
    .default(false)
    .describe('Set it if a higher VESC position turns the wheel counter-clockwise.'),
  offset_deg: z
    .number()
    .min(-180)
    .max(180)
    .default(0)
    .describe('Wheel degrees, clockwise, added to every command.'),
  center: z
    .number()
    .min(0)
    .max(360)
    .optional()
    .describe('Its own drive.steering.center. The safe range min to max moves with it.'),
  feedback_id: vescId.optional().describe('The VESC that reports the steering position, if not steer_id.'),
});

type Id = z.ZodDefault<typeof vescId>;
type ModuleSchema = z.ZodObject<typeof Module.shape & { drive_id: Id; steer_id: Id }, z.core.$strict>;

function module(driveId: number, steerId: number): z.ZodPrefault<ModuleSchema> {
  return z
    .strictObject({
      drive_id: vescId.default(driveId).describe('The VESC that rolls the wheel.'),
      steer_id: vescId.default(steerId).describe('The VESC that steers it.'),
      ...Module.shape,
    })
    .prefault({});
}

const Side = z
  .array(
    z.strictObject({
      joint: z.string().min(1).describe('Its name in joint_states.'),
      drive_id: vescId.describe('The VESC that rolls the wheel.'),
      invert_drive: invertDrive,
    }),
  )
  .min(1)
  .max(2);

export const DriveSection = z.strictObject({
  type: z
    .enum(['swerve', 'differential'])
    .default('swerve')
    .describe('Four steered wheels, or fixed wheels on two sides.'),
  length: positive.default(0.93).describe('m, front to back wheels.'),
  width: positive.default(0.6).describe('m, left to right wheels.'),
  max_rpm: positive.default(6000).describe('Electrical RPM, as the VESC takes it.'),
  min_rpm: z
    .number()
    .min(0)
    .default(900)
    .describe(
      "The VESCs' Minimum ERPM, below which they do not turn a wheel. The crawl uses a VESC's own value where it can read that.",
    ),
  below_min_rpm: z
    .enum(['crawl', 'warn', 'raise'])
    .default('crawl')
    .describe(
      'For a slower motion. crawl: the CAN driver steers the duty by the tachometer. warn: send it as it is. raise: speed it up to min_rpm.',
    ),
  crawl: z
    .strictObject({
      max_duty: positive.max(0.5).default(0.2).describe('The most duty that a crawl or a hill hold uses.'),
      max_current: positive.max(200).default(30).describe('A, over which a crawl lowers its duty.'),
    })
    .prefault({}),
  max_duty: positive
    .max(1)
    .default(0.5)
    .describe('The duty cycle at full speed, and the most that is accepted.'),
  command: z.enum(['rpm', 'duty']).default('rpm').describe('How the drive motors are commanded.'),
  wheel_radius: positive.default(0.1).describe('m.'),
  gear_ratio: positive.default(6).describe('Motor turns to one wheel turn.'),
  pole_pairs: z.int().positive().default(7).describe("Half the number of the motor's magnets."),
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
      tolerance_deg: positive
        .default(15)
        .describe('A wheel further than this from its angle is not following.'),
      follow_timeout_ms: positive
        .default(1000)
        .describe('How long a wheel may be out of tolerance before it is reported.'),
    })
    .prefault({}),
  shaping: z
    .strictObject({
      swerve: z.boolean().default(false).describe('Shape the sticks.'),
      cmd_vel: z.boolean().default(true).describe('Shape cmd_vel and the topics under mux.'),
      max_acceleration: positive.default(2).describe('m/s², at any one wheel.'),
      max_deceleration: positive.default(4).describe('m/s², at any one wheel. A safety stop is not limited.'),
      max_steering_rate_deg: positive.default(360).describe('Wheel degrees a second.'),
      correct_skew: z
        .boolean()
        .default(true)
        .describe('Cancel the sideways drift of turning while holding a course.'),
      skew_lead_ms: z
        .number()
        .min(0)
        .max(500)
        .optional()
        .describe('How far ahead that correction aims. Left out, the steering lag is measured.'),
      period_ms: z
        .number()
        .min(5)
        .max(1000)
        .default(20)
        .describe('How often a shaped or repeated command goes out.'),
    })
    .prefault({}),
  buttons: z
    .strictObject({
      field_oriented: button(3).describe(
        'The joy button that toggles field-oriented driving: Y. −1 for none.',
      ),
      x_lock: button(2).describe('The joy button that toggles the parking stance: X. −1 for none.'),
    })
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
