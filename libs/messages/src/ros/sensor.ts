import * as z from 'zod';
import { covariance, quaternion, vector3 } from './geometry.ts';
import { floatOrUnknown, floats, header, texts } from './std.ts';

const gappyFloats = z.array(floatOrUnknown).default(() => []);

export const Joy = z.strictObject({ header, axes: floats, buttons: z.array(z.int()).default(() => []) });
export type Joy = z.output<typeof Joy>;

export const JointState = z
  .strictObject({ header, name: texts, position: floats, velocity: gappyFloats, effort: gappyFloats })
  .check(({ value, issues }) => {
    for (const field of ['position', 'velocity', 'effort'] as const) {
      const { length } = value[field];
      if (length === 0 || length === value.name.length) continue;
      const message = `has ${length} values for ${value.name.length} names`;
      issues.push({ code: 'custom', path: [field], input: value[field], message });
    }
  });
export type JointState = z.output<typeof JointState>;

export const Imu = z.strictObject({
  header,
  orientation: quaternion,
  orientation_covariance: covariance(3),
  angular_velocity: vector3,
  angular_velocity_covariance: covariance(3),
  linear_acceleration: vector3,
  linear_acceleration_covariance: covariance(3),
});
export type Imu = z.output<typeof Imu>;
