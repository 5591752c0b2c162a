import * as z from 'zod';
import { defineRequest } from '../request.ts';

/** How long to wait for a reply. A scan takes about 2 s and storing half a second a VESC, but retries add up. */
export const VESC_SETTINGS_TIMEOUT_MS = 120_000;

const vescId = z.int().min(0).max(254);
const number = (description: string): z.ZodOptional<z.ZodNumber> =>
  z.number().optional().describe(description);
const word = (description: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(description);

/** A field is left out if its block could not be read or has an unknown layout. `problem` then says so. */
export const VescSettings = z.strictObject({
  id: vescId,
  in_config: z.boolean(),
  hardware: word('The name of the board.'),
  firmware: word('Such as 6.05.'),
  chip_id: word('24 hex digits that tell this VESC from every other.'),
  timeout_ms: number('With no command for this long, the VESC stops by itself. 0 is never.'),
  wanted_timeout_ms: number("What `vesc/apply` stores in place of a longer one, by the CAN driver's config."),
  timeout_brake_current: number('A. At 0 the motor coasts after the time-out.'),
  status_messages: z.array(z.int()).optional().describe('The status messages that it sends, 1 to 6.'),
  status_rate_hz: number('Of the first set of status messages.'),
  bitrate: number('bit/s.'),
  app: word('As VESC Tool names it, such as `none`, `UART` or `PPM and UART`.'),
  min_erpm: number('The speed loop does not run below this.'),
  sensor_mode: word('Of FOC: `sensorless`, `encoder`, `Hall` or `HFI`.'),
  max_current: number("A: the motor's current limit."),
  max_brake_current: number('A: the braking limit, as a positive number.'),
  motor_poles: number('Only what someone typed into VESC Tool. 14 is its default.'),
  problem: word('Why something is left out.'),
});
export type VescSettings = z.output<typeof VescSettings>;

export const SettingChange = z.strictObject({
  setting: z.string().describe('In words, such as `time-out`.'),
  from: word('With its unit. Left out if it could not be read.'),
  to: z.string(),
});
export type SettingChange = z.output<typeof SettingChange>;

export const StoreResult = z.strictObject({
  id: vescId,
  outcome: z
    .enum(['unchanged', 'would-change', 'changed', 'by-hand', 'failed'])
    .describe('`by-hand`: its layout is unknown, so `changes` lists what to set in VESC Tool.'),
  changes: z.array(SettingChange),
  backup: word('The name under which the block was saved before it was changed.'),
  problem: word('Why it failed, or must be set by hand.'),
});
export type StoreResult = z.output<typeof StoreResult>;

const hex = (maxBytes: number): z.ZodString =>
  z
    .string()
    .max(2 * maxBytes)
    .regex(/^([\da-f]{2})+$/, 'must be pairs of hex digits');

/** The content of a backup file. */
export const VescBackup = z.object({
  format: z.literal('swervebus-vesc-backup'),
  version: z.literal(1),
  saved_at: z.string().max(40),
  id: vescId,
  hardware: z.string().max(100),
  firmware: z.string().max(20),
  chip_id: hex(12),
  app_block: hex(511).describe('As the VESC sent it, from the signature on.'),
  app_block_crc: z.int().describe('CRC-16/XMODEM, so that a damaged file is never written.'),
  motor_block: hex(511).optional().describe('For the record: it is never written.'),
});
export type VescBackup = z.output<typeof VescBackup>;

const Stored = z.strictObject({
  vescs: z.array(StoreResult),
  warnings: z.array(z.string()).describe('To show to the person before they agree.'),
});
const dryRun = z.boolean().default(false).describe('Only say what would change.');
const served = { server: 'can-driver', callers: ['operator'] } as const;
const alsoForSetup = { ...served, callers: ['operator', 'setup'] } as const;

export const vescSettingsRequests = {
  scanVescs: defineRequest({
    ...alsoForSetup,
    pattern: 'vesc/scan',
    ask: z.strictObject({
      try_bitrates: z.boolean().default(false).describe('If nobody answers, try the other bit rates.'),
    }),
    answer: z.strictObject({
      port: z.string(),
      problem: word('Why the CAN link is down or its bit rate cannot be changed, if so.'),
      bitrate: z.number().describe('bit/s at which these VESCs answered; that of the link if none did.'),
      config_bitrate: number("The CAN driver's `can.bitrate`."),
      untried_bitrates: z.array(z.number()).describe('If nobody answered: the bit rates left to try.'),
      vescs: z.array(VescSettings),
    }),
    description: 'Finds every VESC, in the config or not, and reads its settings. It changes nothing.',
  }),
  readVesc: defineRequest({
    ...alsoForSetup,
    pattern: 'vesc/read',
    ask: z.strictObject({ id: vescId }),
    answer: VescSettings,
    description: "Reads one VESC's settings afresh. It fails if that VESC does not answer.",
  }),
  applyVescs: defineRequest({
    ...alsoForSetup,
    pattern: 'vesc/apply',
    ask: z.strictObject({
      ids: z.array(vescId).min(1).max(255).optional().describe("Left out: the config's VESCs."),
      dry_run: dryRun,
    }),
    answer: Stored,
    description:
      'Stores the time-out, its brake current and the status messages, and switches off an app that could drive the motor. It is refused while a motor turns or holds a load.',
  }),
  restoreVesc: defineRequest({
    ...served,
    pattern: 'vesc/restore',
    ask: z.strictObject({ backup: VescBackup, dry_run: dryRun }),
    answer: Stored,
    description: 'Puts a saved app block back on the chip that it came from, but for the id and bit rate.',
  }),
  listVescBackups: defineRequest({
    ...served,
    pattern: 'vesc/list_backups',
    ask: z.strictObject({}),
    answer: z.strictObject({ folder: z.string(), names: z.array(z.string()) }),
    description: 'The backups that the CAN driver has saved, oldest first.',
  }),
  getVescBackup: defineRequest({
    ...served,
    pattern: 'vesc/get_backup',
    ask: z.strictObject({ name: z.string().max(200) }),
    answer: VescBackup,
    description: 'One of the backups that the CAN driver has saved.',
  }),
};
