import { maxWheelSpeed, type Config } from '@swervebus/config';
import { scaleTwist, STILL, topSpeed, type Module, type Twist } from '@swervebus/kinematics';

/** A raised wheel is sent a little over the minimum, which rounding to whole ERPM must not undo. */
const HEADROOM = 1.01;
/** A motion under this part of the minimum is a controller's noise, and is not raised. */
const NOISE = 0.1;

/** m/s under which a VESC does not turn its wheel. Neither a duty cycle nor the CAN driver's crawl has such a limit. */
export function minWheelSpeed(config: Config): number {
  const { command, below_min_rpm, min_rpm, max_rpm } = config.drive;
  return command === 'rpm' && below_min_rpm !== 'crawl' ? (maxWheelSpeed(config) * min_rpm) / max_rpm : 0;
}

function raisedSpeed(config: Config): number {
  return config.drive.below_min_rpm === 'raise' ? minWheelSpeed(config) * HEADROOM : 0;
}

/** Speeds a crawl up until its fastest wheel turns, along the same path. */
export function raiseTwist(twist: Twist, modules: readonly Module[], config: Config): Twist {
  const [top, least] = [topSpeed(twist, modules), raisedSpeed(config)];
  if (top >= least) return twist;
  return top < least * NOISE ? STILL : scaleTwist(twist, least / top);
}

/** Rounds a wheel that is still too slow, as on the inside of a turn, to zero or the minimum, whichever is nearer. */
export function raiseWheel<M extends Module>(module: M, config: Config): M {
  const least = raisedSpeed(config);
  return Math.abs(module.speed) >= least
    ? module
    : { ...module, speed: Math.round(module.speed / least) * least };
}
