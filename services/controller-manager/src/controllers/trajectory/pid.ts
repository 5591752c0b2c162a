import { clamp } from '@swervebus/kinematics';
import type { Motion } from '@swervebus/trajectory';
import * as z from 'zod';

const gain = z.number().default(0);
// ROS writes `.inf` for a clamp that is not set.
const bound = z
  .preprocess(
    (value) => (value === Infinity || value === -Infinity ? undefined : value),
    z.number().optional(),
  )
  .optional();

export const Gains = z.strictObject({
  p: gain,
  i: gain,
  d: gain,
  ff_velocity_scale: gain,
  i_clamp: bound,
  i_clamp_max: bound,
  i_clamp_min: bound,
  u_clamp_max: bound,
  u_clamp_min: bound,
  angle_wraparound: z.boolean().default(false),
  normalize_error: z.boolean().default(false),
});
export type Gains = z.output<typeof Gains>;

/** Turns a joint's tracking error into a velocity or an effort. */
export class Pid {
  readonly #gains: Gains;
  readonly #limit: number;
  #integral = 0;

  /** `limit` is the most that the joint can be asked for, either way. */
  constructor(gains: Gains, limit: number) {
    this.#gains = gains;
    this.#limit = limit;
  }

  reset(): void {
    this.#integral = 0;
  }

  next(error: Motion, velocity: number, feedForward: number, period: number): number {
    const {
      p,
      i,
      d,
      ff_velocity_scale,
      i_clamp = Infinity,
      u_clamp_min = -Infinity,
      u_clamp_max = Infinity,
    } = this.#gains;
    const { i_clamp_min = -Math.abs(i_clamp), i_clamp_max = Math.abs(i_clamp) } = this.#gains;
    const integral = clamp(this.#integral + i * error.position * period, i_clamp_min, i_clamp_max);
    const correction = p * error.position + integral + d * error.velocity;
    const ahead = ff_velocity_scale * velocity + feedForward;
    const output = clamp(ahead + clamp(correction, u_clamp_min, u_clamp_max), -this.#limit, this.#limit);
    // The integral must not grow while the output is at a limit, or the joint overshoots once it is free.
    const excess = ahead + correction - output;
    if (excess * (integral - this.#integral) <= 0) this.#integral = integral;
    return output;
  }
}
