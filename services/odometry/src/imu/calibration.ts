/** Initial standard deviations, typical of a cheap MEMS gyro: the bias in rad/s, and the scale error as a fraction. */
const [BIAS_PRIOR, SCALE_PRIOR] = [0.025, 0.02];
/** Random walk of the bias and of the scale error, per √s. */
const [BIAS_WALK, SCALE_WALK] = [3e-4, 2e-4];
/**
 * A jump in the bias is detected when `JUMP_RUN` comparisons in a row err in the same direction, each by `SUSPECT`
 * standard deviations, and together by `CERTAIN`.
 */
const [JUMP_RUN, SUSPECT, CERTAIN] = [3, 1, 4];

/** A value for the bias and one for the scale. */
type Pair = readonly [number, number];
const inner = (a: Pair, b: Pair): number => a[0] * b[0] + a[1] * b[1];

/**
 * A Kalman filter for a yaw rate's bias and scale error. It also tracks how the integrated heading depends on both, so
 * a better estimate of them corrects the heading too.
 */
export class Calibration {
  /** rad/s. */
  bias = 0;
  /** Scale error: the fraction by which the IMU over-reads a turn. */
  scale = 0;
  #covariance = { bias: BIAS_PRIOR ** 2, scale: SCALE_PRIOR ** 2, cross: 0 };
  /** The covariance of the summed heading's error with the bias and the scale. */
  #heading: Pair = [0, 0];
  /** The latest comparisons that all erred to one side. */
  #run: { readonly gap: number; readonly seconds: number; readonly variance: number }[] = [];

  /** The true turn, for a reading of `turn` over `seconds`. */
  apply(turn: number, seconds: number): number {
    return (turn - this.bias * seconds) / (1 + this.scale);
  }

  /** The variance of `apply`'s result, in rad². */
  variance(turn: number, seconds: number): number {
    return inner(this.#spread([seconds, turn]), [seconds, turn]);
  }

  /** The filter's predict step: `seconds` pass, and `turn` is integrated into the heading. */
  advance(turn: number, seconds: number): void {
    const [bias, scale] = this.#spread([seconds, turn]);
    this.#heading = [this.#heading[0] + bias, this.#heading[1] + scale];
    this.#covariance.bias = Math.min(this.#covariance.bias + BIAS_WALK ** 2 * seconds, BIAS_PRIOR ** 2);
    this.#covariance.scale = Math.min(this.#covariance.scale + SCALE_WALK ** 2 * seconds, SCALE_PRIOR ** 2);
  }

  /** Freezes the heading integrated so far, so that later updates do not correct it. */
  keepHeading(): void {
    this.#heading = [0, 0];
  }

  /** Restarts the estimate at `bias`, after the bias has jumped. */
  restart(bias: number): void {
    this.bias = bias;
    this.#covariance = { ...this.#covariance, bias: BIAS_PRIOR ** 2, cross: 0 };
    this.keepHeading();
  }

  /** The filter's update step: the IMU read `turn`, and the wheels `wheelTurn`. Returns a heading correction in rad. */
  learn(
    turn: number,
    seconds: number,
    wheelTurn: number,
    variances: { own: number; wheels: number },
  ): number {
    const slope: Pair = [seconds, wheelTurn];
    const gap = this.apply(turn, seconds) - wheelTurn;
    this.#allowForJump(gap, seconds, this.variance(wheelTurn, seconds) + variances.own + variances.wheels);
    const [bias, scale] = this.#spread(slope);
    const total = inner([bias, scale], slope) + variances.own + variances.wheels;
    const headingGain = (inner(this.#heading, slope) + variances.own) / total;
    this.bias += (bias / total) * gap;
    this.scale += (scale / total) * gap;
    this.#heading = [this.#heading[0] - headingGain * bias, this.#heading[1] - headingGain * scale];
    this.#covariance.bias -= (bias * bias) / total;
    this.#covariance.scale -= (scale * scale) / total;
    this.#covariance.cross -= (bias * scale) / total;
    return -headingGain * gap;
  }

  /** A knock or a temperature change moves the bias faster than the random walk allows. If so, raises its variance. */
  #allowForJump(gap: number, seconds: number, variance: number): void {
    const isSuspect = Math.abs(gap) > SUSPECT * Math.sqrt(variance);
    const sameSide = this.#run.filter((each) => each.gap * gap > 0);
    this.#run = isSuspect ? [...sameSide, { gap, seconds, variance }] : [];
    const total = (key: 'gap' | 'seconds' | 'variance'): number =>
      this.#run.reduce((sum, each) => sum + each[key], 0);
    if (this.#run.length < JUMP_RUN || Math.abs(total('gap')) < CERTAIN * Math.sqrt(total('variance')))
      return;
    const doubt = BIAS_PRIOR ** 2 - this.#covariance.bias;
    this.#covariance.bias += doubt;
    // The heading was integrated with the wrong bias throughout `#run`, and for one more comparison.
    this.#heading = [this.#heading[0] + doubt * (total('seconds') + seconds), this.#heading[1]];
    this.#run = [];
  }

  #spread(slope: Pair): Pair {
    const { bias, scale, cross } = this.#covariance;
    return [inner([bias, cross], slope), inner([cross, scale], slope)];
  }
}
