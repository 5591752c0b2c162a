import * as z from 'zod';
import { bitrate, vescId } from './can.ts';

const lag = z.number().min(0).max(10_000);
const rate = z.number().min(1).max(1000);
const steeringError = z.number().min(-45).max(45).default(0).describe('Wheel degrees, clockwise.');

const Firmware = z.enum(['5.03', '6.00', '6.02', '6.05', '6.06', '7.00', 'fork']);

export const SimulatorSection = z.strictObject({
  factory_settings: z
    .boolean()
    .default(false)
    .describe('Start each VESC as delivered: no status frames, and a time-out of 1000 ms with no brake.'),
  firmware: z
    .array(Firmware)
    .min(1)
    .max(255)
    .default((): z.output<typeof Firmware>[] => ['6.05', '6.06', '7.00', '6.02'])
    .describe('Releases, in quotes, dealt out to the boards in turn. A fork has an unknown layout.'),
  dual_boards: z
    .array(vescId.max(253))
    .max(127)
    .default(() => [])
    .describe('The first id of each board with two motors. The second is one higher.'),
  bitrate: bitrate.optional().describe("The VESCs' bit/s. Left out: whatever the CAN driver sets."),
  status_frames: z
    .array(z.int().min(1).max(6))
    .max(6)
    .default(() => [1, 2, 3, 4, 5, 6])
    .describe('The status frames that each VESC sends. A new VESC sends none: [].'),
  status_hz: rate.default(50).describe('How often each VESC sends its status frames.'),
  pose_hz: rate.default(25).describe('How often the true pose is published.'),
  imu: z.boolean().default(false).describe('Publish `imu` at 50 Hz.'),
  gyro_bias: z.number().min(-1).max(1).default(0).describe('rad/s that the IMU adds to its yaw rate.'),
  slope_deg: z
    .number()
    .min(-45)
    .max(45)
    .default(0)
    .describe('How steeply the ground rises ahead of the start.'),
  mass_kg: z.number().min(1).max(1000).default(50).describe('A heavier rover needs more current.'),
  timeout_ms: z
    .number()
    .min(0)
    .optional()
    .describe('A VESC with no command for this long stops. 0: never. Left out: what `vesc apply` stores.'),
  timeout_brake_current: z
    .number()
    .min(0)
    .optional()
    .describe('A, with which it then brakes. Left out: what `vesc apply` stores, or 0 if timeout_ms is set.'),
  min_erpm: z.number().min(0).default(900).describe('A VESC does not run at a lower speed.'),
  ramp_erpm_per_s: z.number().min(0).default(25_000).describe('How fast a speed target changes. 0: at once.'),
  drive_lag_ms: lag.default(60).describe('The time constant of a speed. 0: an ideal motor.'),
  steer_lag_ms: lag.default(40).describe('The time constant of a position.'),
  steer_rate_deg_per_s: z
    .number()
    .min(0)
    .default(720)
    .describe('The fastest that a wheel steers. 0: no limit.'),
  battery_v: z.number().min(8).max(100).default(24).describe('V, with no load.'),
  wheel_radius_scale: z
    .number()
    .min(0.1)
    .max(10)
    .default(1)
    .describe('The true wheel radius over drive.wheel_radius, for trying out calibration.'),
  steering_error_deg: z
    .strictObject({ FL: steeringError, FR: steeringError, BL: steeringError, BR: steeringError })
    .prefault({})
    .describe('How far each wheel really points from where the config says, for trying out calibration.'),
});
