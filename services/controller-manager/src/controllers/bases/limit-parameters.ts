import * as z from 'zod';
import { ParameterError, type ControllerContext, type ParameterPath } from '../../controller.ts';
import { SpeedLimiter } from './speed-limiter.ts';

// ROS writes `.NAN` for a limit that is not set.
const unsetIfNotFinite = (value: unknown): unknown =>
  typeof value === 'number' && !Number.isFinite(value) ? undefined : value;
const upper = z.preprocess(unsetIfNotFinite, z.number().min(0).optional()).optional();
const lower = z.preprocess(unsetIfNotFinite, z.number().max(0).optional()).optional();

/** The limits of one axis, such as `linear.x`. */
export const AxisLimits = z
  .strictObject({
    has_velocity_limits: z.boolean().optional(),
    has_acceleration_limits: z.boolean().optional(),
    has_jerk_limits: z.boolean().optional(),
    max_velocity: upper,
    min_velocity: lower,
    max_acceleration: upper,
    min_acceleration: lower,
    max_deceleration: lower,
    max_acceleration_reverse: lower,
    max_deceleration_reverse: upper,
    max_jerk: upper,
    min_jerk: lower,
  })
  .prefault({});
export type AxisLimits = z.output<typeof AxisLimits>;
type Switch = Extract<keyof AxisLimits, `has_${string}`>;
type Limit = Exclude<keyof AxisLimits, Switch>;

export const limitParameters = {
  linear: z.strictObject({ x: AxisLimits }).prefault({}),
  angular: z.strictObject({ z: AxisLimits }).prefault({}),
};

/** An unset limit mirrors its opposite, so one number limits both directions. */
export function limiterOf(axis: AxisLimits, path: ParameterPath, context: ControllerContext): SpeedLimiter {
  const size = (key: Limit, toggle: Switch): number | undefined => {
    const value = axis[key];
    if (value === undefined) return undefined;
    if (axis[toggle] === false) {
      context.noEffect([...path, key], `${toggle} is false`);
      return undefined;
    }
    if (value !== 0 || toggle === 'has_velocity_limits') return Math.abs(value);
    if (axis[toggle])
      throw new ParameterError([...path, key], 'is 0, so the base could not start or not stop');
    context.noEffect([...path, key], '0 is taken as no limit');
    return undefined;
  };
  const rate = (key: Limit): number | undefined => size(key, 'has_acceleration_limits');

  const speed = size('max_velocity', 'has_velocity_limits') ?? Infinity;
  const acceleration = rate('max_acceleration') ?? Infinity;
  const negative = rate('min_acceleration');
  const deceleration = rate('max_deceleration');
  const reverseAcceleration = rate('max_acceleration_reverse') ?? negative ?? acceleration;
  const jerkUp = size('max_jerk', 'has_jerk_limits') ?? Infinity;
  return new SpeedLimiter({
    forward: { speed, acceleration, deceleration: deceleration ?? negative ?? acceleration },
    reverse: {
      speed: size('min_velocity', 'has_velocity_limits') ?? speed,
      acceleration: reverseAcceleration,
      deceleration: rate('max_deceleration_reverse') ?? deceleration ?? acceleration,
    },
    jerkUp,
    jerkDown: size('min_jerk', 'has_jerk_limits') ?? jerkUp,
  });
}
