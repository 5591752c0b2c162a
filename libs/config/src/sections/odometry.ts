import * as z from 'zod';

const positive = z.number().positive();
const frame = z.string().regex(/^[^/\s]\S*$/, 'must be a frame name, with no space or leading /');

export const OdometrySection = z.strictObject({
  odom_frame: frame.default('odom').describe('The frame that stays on the ground.'),
  base_frame: frame.default('base_link').describe('The frame that moves with the body.'),
  rate_hz: z.number().min(1).max(200).default(50).describe('How often odom and tf go out.'),
  publish_tf: z.boolean().default(true).describe('Switch it off when a filter publishes odom → base_link.'),
  restore_pose: z.boolean().default(true).describe('Carry on from the saved pose after a restart.'),
  feedback_timeout_ms: positive
    .default(600)
    .describe('With no joint_states for this long, commands stand in.'),
  use_imu: z.boolean().default(true).describe('Correct the heading with imu, while it is sound.'),
  imu_rpy: z
    .tuple([z.number(), z.number(), z.number()])
    .optional()
    .describe(
      "rad: the IMU's roll, pitch and yaw on the body. Left out, the URDF gives it, or it is measured.",
    ),
  imu_timeout_ms: positive.default(250).describe('How long an imu message is fresh.'),
  reject_slip: z.boolean().default(true).describe('Leave out a module that disagrees with the other three.'),
  slip_ratio: positive.default(0.1).describe('By what part of the distance rolled a module may disagree.'),
  noise: z
    .strictObject({
      position: positive.default(0.01).describe('m: the standard deviation that a metre of travel adds.'),
      yaw: positive.default(0.02).describe('rad: the standard deviation that a metre or a radian adds.'),
      speed: positive.default(0.02).describe('m/s: the standard deviation of the speed.'),
      yaw_rate: positive.default(0.04).describe('rad/s: the standard deviation of the yaw rate.'),
    })
    .prefault({}),
  urdf: z
    .string()
    .min(1)
    .optional()
    .describe('Your own URDF or xacro file, relative to this file. Left out, one is generated.'),
});
