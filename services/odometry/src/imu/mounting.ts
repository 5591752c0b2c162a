import type { Config } from '@swervebus/config';
import type { ros } from '@swervebus/messages';
import type { Joint } from '../description/generate.ts';
import { dot, fromRpy, inverse, length, mix, rotate, unit, UP, ZERO } from '../rotation.ts';

type Vector = ros.Vector3;

const GRAVITY = 9.81;
/** s over which gravity is averaged, so that bumps and speeding up cancel. */
const GRAVITY_S = 3;
/** Cosine of a slope too steep for any rover. A configured mounting that is further than this from gravity is wrong. */
const STEEPEST = Math.cos(Math.PI / 4);
/** In s: the smoothing time of the rates before they are compared, and how much turning is remembered. */
const [SMOOTHING_S, MEMORY_S] = [0.3, 20];
/** rad/s. A slower turn is lost in the gyro's bias. */
const SLOWEST_TURN = 0.1;
/** After this many rad of turning, the mounting comes from the turn axis alone, not from gravity. */
const ENOUGH_TURN = 0.6;

/** What one message says of which way is up. */
export interface Clues {
  readonly frame: string;
  readonly acceleration: Vector;
  readonly rates: Vector;
  readonly orientation?: ros.Quaternion;
}

/**
 * Finds the body's z axis in the IMU's frame, the only part of the mounting that affects yaw. If no mounting is
 * configured, gravity gives a first estimate. A slope skews that estimate, so the axis that the rover turns about later
 * replaces it.
 */
export class Mounting {
  up: Vector = UP;
  source: 'config' | 'urdf' | 'measured' = 'measured';
  /** Set while gravity rules out the stated mounting. */
  contradicted?: 'config' | 'urdf';

  readonly #configured?: Vector;
  readonly #byFrame: ReadonlyMap<string, Vector>;
  #gravity = ZERO;
  #samples = 0;
  #rates = ZERO;
  #wheelRate = 0;
  #turnAxis = ZERO;

  constructor({ imu_rpy, base_frame }: Config['odometry'], joints: readonly Joint[]) {
    this.#configured = imu_rpy && rotate(UP, inverse(fromRpy(imu_rpy)));
    this.#byFrame = new Map(upInLinks(joints, base_frame, UP));
  }

  hear({ frame, acceleration, rates, orientation }: Clues, wheelRate: number, seconds: number): void {
    if (length(acceleration) < 4 * GRAVITY) {
      const share = Math.max(1 / ++this.#samples, Math.min(seconds / GRAVITY_S, 1));
      this.#gravity = mix(this.#gravity, 1 - share, acceleration, share);
    }
    this.#watchTurn(rates, wheelRate, seconds);

    // An accelerometer may count in m/s² or in g, and some have gravity taken out.
    const feelsGravity = [GRAVITY, 1].some((one) => Math.abs(length(this.#gravity) / one - 1) < 0.25);
    const gravity = feelsGravity ? unit(this.#gravity) : undefined;
    const stated = this.#configured ?? this.#byFrame.get(frame.replace(/^\//, ''));
    const statedIn = this.#configured ? 'config' : 'urdf';
    this.contradicted = stated && gravity && dot(stated, gravity) < STEEPEST ? statedIn : undefined;
    if (stated && !this.contradicted) [this.up, this.source] = [stated, statedIn];
    else {
      const guess = gravity ?? (orientation ? rotate(UP, inverse(orientation)) : UP);
      const weight = Math.max(0, ENOUGH_TURN - length(this.#turnAxis));
      [this.up, this.source] = [unit(mix(this.#turnAxis, 1, guess, weight)), 'measured'];
    }
  }

  #watchTurn(rates: Vector, wheelRate: number, seconds: number): void {
    const share = Math.min(seconds / SMOOTHING_S, 1);
    const isSpike = length(rates) > 2 * Math.abs(wheelRate) + 2;
    if (!isSpike) this.#rates = mix(this.#rates, 1 - share, rates, share);
    this.#wheelRate += (wheelRate - this.#wheelRate) * share;
    const speed = Math.abs(this.#wheelRate);
    if (isSpike || speed < SLOWEST_TURN || Math.abs(length(this.#rates) / speed - 1) > 0.3) return;
    const kept = Math.exp(-seconds / MEMORY_S);
    this.#turnAxis = mix(this.#turnAxis, kept, this.#rates, Math.sign(this.#wheelRate) * seconds);
  }
}

/** Expresses `up` in the frame of each link that is fixed to `link`. */
function upInLinks(joints: readonly Joint[], link: string, up: Vector): [string, Vector][] {
  return joints
    .filter(({ type, parent }) => type === 'fixed' && parent === link)
    .flatMap(({ child, origin }): [string, Vector][] => {
      const seen = rotate(up, inverse(fromRpy(origin.rpy)));
      return [[child, seen], ...upInLinks(joints, child, seen)];
    });
}
