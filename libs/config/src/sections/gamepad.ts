import { JOY_BUTTONS } from '@swervebus/messages';
import * as z from 'zod';

const button = z.enum([...JOY_BUTTONS, 'none']);
const ms = z.number().min(50).max(60_000);

/** The keys that joy_node has too, under the same names. */
export const JoyNodeKeys = z.strictObject({
  device_id: z
    .int()
    .min(0)
    .default(0)
    .describe('Which pad drives at first, as `swervebus gamepads` numbers them.'),
  device_name: z.string().default('').describe("A pad's exact name. It wins over device_id."),
  deadzone: z.number().min(0).max(0.9).default(0.1).describe('The part of the travel that counts as rest.'),
  autorepeat_rate: z
    .number()
    .min(0)
    .max(1000)
    .default(20)
    .describe('Hz at which an unchanged `joy` is repeated; 0 for never. `swerve` repeats at 20 Hz.'),
  sticky_buttons: z.boolean().default(false).describe('In `joy`, each press toggles a button.'),
  coalesce_interval_ms: z
    .int()
    .min(0)
    .max(1000)
    .default(4)
    .describe('The least time between two changes of the sticks. Buttons and stops go out at once.'),
});

export const GamepadSection = JoyNodeKeys.extend({
  params: z.string().optional().describe('A ROS parameter file, whose joy_node keys overrule those here.'),
  device_serial: z.string().default('').describe('Only the pad with this serial number drives.'),
  device_port: z.string().default('').describe('Only the pad in this USB port drives.'),
  backend: z.enum(['auto', 'hid', 'evdev']).default('auto').describe('auto tries node-hid, then evdev.'),
  estop_button: button.default('B').describe('Latches the e-stop, on every pad.'),
  release_button: button.default('Menu').describe('Releases the e-stop when held on the drive pad.'),
  release_hold_ms: ms.default(1000).describe('How long release_button must be held.'),
  deadman_button: button.default('none').describe('If set, the pad drives only while this is held.'),
  silence_timeout_ms: ms
    .default(3000)
    .describe('A wireless pad that sends only changes (Xbox) stops after this long off rest without one.'),
  stream_timeout_ms: ms.default(250).describe('The same for a pad that sends all the time (Sony).'),
  assume_wireless: z.boolean().default(false).describe('For a radio dongle that poses as a wired pad.'),
  dev_dir: z.string().default('/dev').describe('Where the device nodes are.'),
  sys_dir: z.string().default('/sys').describe('Where sysfs is.'),
}).check(({ value, issues }) => {
  const keys = ['estop_button', 'release_button', 'deadman_button'] as const;
  for (const key of keys) {
    const first = keys.find((other) => value[other] === value[key]);
    if (value[key] === 'none' || first === key) continue;
    issues.push({
      code: 'custom',
      path: [key],
      input: value[key],
      message: `${value[key]} is already ${first}`,
    });
  }
});
