import * as z from 'zod';

const ms = z.number().min(20).max(60_000);

export const SafetySection = z.strictObject({
  command_timeout_ms: ms.default(200).describe('With no fresh command for this long, a motor stops.'),
  cmd_vel_timeout_ms: ms.default(500).describe('How long a cmd_vel is repeated.'),
  max_command_age_ms: ms
    .optional()
    .describe('A command delayed by more is dropped. Left out: half of command_timeout_ms.'),
  standby_timeout_ms: ms.min(150).default(300).describe('A standby takes over after this much silence.'),
  vesc_timeout_ms: ms
    .min(100)
    .default(500)
    .describe('A VESC that was heard counts as silent after this long.'),
  limp_home: z.boolean().default(false).describe('Drive on with a silent or faulted wheel.'),
  after_hardware_stop: z
    .enum(['rest', 'resume', 'estop'])
    .default('rest')
    .describe(
      'After power, a fault or the CAN link stopped the motors. rest: a sender must come to rest first. resume: drive on, for an unattended rover. estop: latch the e-stop as well.',
    ),
  rest_after_estop: z
    .boolean()
    .default(false)
    .describe('A sender that kept commanding through the e-stop must come to rest before it drives again.'),
  max_faults: z
    .int()
    .min(0)
    .default(3)
    .describe('So many VESC faults in a minute latch the e-stop. 0: never.'),
  brake_current: z.number().min(0.1).default(10).describe('A, with which a stopped motor brakes.'),
  estop_brake_current: z
    .union([z.literal('full'), z.number().min(0.1).max(1000)])
    .default('full')
    .describe(
      "A, for a drive motor under the e-stop, or one that keeps turning after another stop. full: the VESC's whole current limit. Left out: brake_current, if the file sets that.",
    ),
  max_brake_current: z.number().min(0.1).default(40).describe('A, the most that a brake command may ask.'),
  max_drive_current: z
    .number()
    .min(0)
    .default(20)
    .describe('A, the most that a current command may ask of a wheel.'),
  max_drive_relative_current: z.number().min(0).max(1).default(0.5),
  hold: z
    .strictObject({
      enabled: z.boolean().default(true).describe('Hold a stopped wheel that creeps under its brake.'),
      max_current: z
        .number()
        .min(1)
        .max(200)
        .default(30)
        .describe('A, the most that a hold uses. max_brake_current caps it too.'),
      continuous_current: z
        .number()
        .min(1)
        .max(200)
        .default(12)
        .describe('A that a motor at rest can take for ever. A hold or crawl that needs more ends in time.'),
    })
    .prefault({}),
  steering_stop: z
    .enum(['hold', 'brake', 'limp'])
    .default('hold')
    .describe('What a stopped steering motor does.'),
  low_battery_v: z.number().min(0).default(21).describe('V; below it diagnostics warn.'),
  hot_c: z.number().default(80).describe('°C; above it diagnostics warn.'),
});
