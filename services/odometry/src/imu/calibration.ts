/** Standard deviations before anything is known: rad/s, and a part of the turn. A cheap MEMS gyro's. */
const [BIAS_PRIOR, SCALE_PRIOR] = [0.025, 0.02];
/** How fast they wander, per √s. */
const [BIAS_WALK, SCALE_WALK] = [3e-4, 2e-4];
/**
 * The bias has jumped if this many comparisons in a row err to one side, each by `SUSPECT` standard deviations, and
 * together by `CERTAIN`.
 */
const [JUMP_RUN, SUSPECT, CERTAIN] = [3, 1, 4];

/** A value for the bias and one for the scale. */
type Pair = readonly [number, number];
const inner = (a: Pair, b: Pair): number => a[0] * b[0] + a[1] * b[1];

/**
 * A Kalman filter for a yaw rate's bias and scale error. It also tracks how the heading that was summed from that
 * rate depends on them, so that learning them mends the heading too.
 */
export class Calibration {
  /** rad/s. */
  bias = 0;
  /** The part of a turn that is read too much. */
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

  /** rad² by which `apply` may be off. */
  variance(turn: number, seconds: number): number {
    return inner(this.#spread([seconds, turn]), [seconds, turn]);
  }

  /** Time passes, and a turn is summed into the heading. */
  advance(turn: number, seconds: number): void {
    const [bias, scale] = this.#spread([seconds, turn]);
    this.#heading = [this.#heading[0] + bias, this.#heading[1] + scale];
    this.#covariance.bias = Math.min(this.#covariance.bias + BIAS_WALK ** 2 * seconds, BIAS_PRIOR ** 2);
    this.#covariance.scale = Math.min(this.#covariance.scale + SCALE_WALK ** 2 * seconds, SCALE_PRIOR ** 2);
  }

  /** The heading so far is to stay as it is. */
  keepHeading(): void {
    this.#heading = [0, 0];
  }

  /** For a bias that has jumped. */
  restart(bias: number): void {
    this.bias = bias;
    this.#covariance = { ...this.#covariance, bias: BIAS_PRIOR ** 2, cross: 0 };
    this.keepHeading();
  }

  /** Takes a reading of `turn` where the wheels saw `wheelTurn`. Returns the rad to add to the heading. */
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

  /** A knock or a change of temperature moves the bias faster than it wanders. The filter then doubts it afresh. */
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
    // The heading has been summed with the wrong bias since the run began, and for one comparison after it.
    this.#heading = [this.#heading[0] + doubt * (total('seconds') + seconds), this.#heading[1]];
    this.#run = [];
  }

  #spread(slope: Pair): Pair {
    const { bias, scale, cross } = this.#covariance;
    return [inner([bias, cross], slope), inner([cross, scale], slope)];
  }
}
