/** Standard deviations before anything is known: rad/s, and a part of the turn. A cheap MEMS gyro's. */
const [BIAS_PRIOR, SCALE_PRIOR] = [0.025, 0.02];
/** How fast they wander, per √s. */
const [BIAS_WALK, SCALE_WALK] = [3e-4, 2e-4];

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

  #spread(slope: Pair): Pair {
    const { bias, scale, cross } = this.#covariance;
    return [inner([bias, cross], slope), inner([cross, scale], slope)];
  }
}
