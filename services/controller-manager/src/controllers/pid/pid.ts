import { clamp } from '@swervebus/kinematics';
import * as z from 'zod';

const gain = z.number().default(0);
// ROS writes `.inf` for a clamp that is not set.
const bound = z
  .preprocess(
    (value) => (value === Infinity || value === -Infinity ? undefined : value),
    z.number().optional(),
  )
  .optional();

/** The parameters of control_toolbox's PID, as they stand under `gains.<joint>`. */
export const PidGains = z.strictObject({
  p: gain,
  i: gain,
  d: gain,
  i_clamp: bound,
  i_clamp_max: bound,
  i_clamp_min: bound,
  u_clamp_max: bound,
  u_clamp_min: bound,
  antiwindup_strategy: z
    .enum(['conditional_integration', 'back_calculation', 'none', 'legacy'])
    .default('conditional_integration'),
  tracking_time_constant: z.number().min(0).default(0),
  error_deadband: z.number().min(0).default(0),
});
export type PidGains = z.output<typeof PidGains>;

/** What a PID acts on in one update. */
export interface PidInput {
  /** The set point less the measurement. */
  readonly error: number;
  /** How fast the error changes, per second. */
  readonly errorRate: number;
  /** Added to the correction. */
  readonly feedForward?: number;
  /** The largest command allowed for the joint, in either direction. */
  readonly limit: number;
}

/** Turns an error into a command. */
export class Pid {
  readonly #gains: PidGains;
  #integral = 0;

  constructor(gains: PidGains) {
    this.#gains = gains;
  }

  reset(): void {
    this.#integral = 0;
  }

  next({ error, errorRate, feedForward = 0, limit }: PidInput, period: number): number {
    const { p, i, d, error_deadband, u_clamp_min = -Infinity, u_clamp_max = Infinity } = this.#gains;
    const growth = Math.abs(error) > error_deadband ? i * error * period : 0;
    const integral = this.#withinClamp(this.#integral + growth);
    const correction = p * error + integral + d * errorRate;
    const output = clamp(feedForward + clamp(correction, u_clamp_min, u_clamp_max), -limit, limit);
    this.#integral = this.#withoutWindup(integral, feedForward + correction - output, period);
    return output;
  }

  #withinClamp(integral: number): number {
    const { i_clamp = Infinity } = this.#gains;
    const { i_clamp_min = -Math.abs(i_clamp), i_clamp_max = Math.abs(i_clamp) } = this.#gains;
    return clamp(integral, i_clamp_min, i_clamp_max);
  }

  /**
   * An integral that grows while the output is at a limit makes the joint overshoot once it is free.
   * `excess` is what the limits took off the output.
   */
  #withoutWindup(integral: number, excess: number, period: number): number {
    const { p, i, d, antiwindup_strategy: strategy, tracking_time_constant } = this.#gains;
    if (strategy === 'none' || i === 0) return integral;
    if (strategy === 'back_calculation') {
      const timeConstant = tracking_time_constant || (d === 0 ? Math.abs(p / i) : Math.sqrt(Math.abs(d / i)));
      // Taking off more than the whole excess in one update would make the integral swing.
      return this.#withinClamp(integral - excess * Math.min(1, period / timeConstant));
    }
    const windsUp = excess * (integral - this.#integral) > 0;
    return windsUp ? this.#integral : integral;
  }
}
