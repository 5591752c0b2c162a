import type { Cancel } from '@swervebus/bus';
import { topics } from '@swervebus/messages';
import type { SetupContext } from '../context.ts';

const AXES = ['x', 'y', 'z'] as const;
/** A longer gap between two samples is not bridged. */
const MAX_GAP_S = 0.25;
/** In rad/s. A higher rate is real motion, not bias: wheel motion is detected a little late. */
const MAX_BIAS = 0.1;

/** Integrates the IMU's rate about each of its axes, minus the bias measured while the rover stands still. */
export class Gyro {
  readonly stop: Cancel;
  readonly #all = { x: 0, y: 0, z: 0, seconds: 0 };
  readonly #standing = { x: 0, y: 0, z: 0, seconds: 0 };

  constructor(context: SetupContext, isStill: () => boolean) {
    let lastAt = context.now();
    this.stop = context.watch(topics.imu, ({ angular_velocity: rate }) => {
      const seconds = Math.min((context.now() - lastAt) / 1000, MAX_GAP_S);
      lastAt = context.now();
      const stands = isStill() && Math.hypot(rate.x, rate.y, rate.z) < MAX_BIAS;
      for (const sum of stands ? [this.#all, this.#standing] : [this.#all]) {
        for (const axis of AXES) sum[axis] += rate[axis] * seconds;
        sum.seconds += seconds;
      }
    });
  }

  /** The size of the turn, and the axis nearest to it. Undefined if no sample came. */
  turn(): { rad: number; axis: string } | undefined {
    const [all, standing] = [this.#all, this.#standing];
    if (all.seconds === 0) return undefined;
    const about = (axis: (typeof AXES)[number]): number =>
      all[axis] - (standing.seconds > 0 ? (standing[axis] / standing.seconds) * all.seconds : 0);
    const main = AXES.reduce((a, b) => (Math.abs(about(b)) > Math.abs(about(a)) ? b : a));
    return { rad: Math.hypot(...AXES.map(about)), axis: `${about(main) < 0 ? '−' : '+'}${main}` };
  }
}
