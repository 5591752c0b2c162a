import { wrapAngle } from '@swervebus/kinematics';
import { ros } from '@swervebus/messages';
import { dot, inverse, length, mix, multiply, ZERO } from '../rotation.ts';
import { Order, StreamClock } from '../timeline.ts';
import type { Mounting } from './mounting.ts';
import { SpikeFilter, type Reading } from './spikes.ts';

/** The two IMU fields that measure yaw, in order of preference. */
export const FIELDS = ['gyro', 'orientation'] as const;
export type Field = (typeof FIELDS)[number];

/** A short interval of IMU data. A field with no data for the interval is left out. */
export interface Sample extends Partial<Record<Field, Reading>> {
  /** When the sample ended, in s on the IMU's clock. */
  readonly time: number;
  readonly seconds: number;
}

/** s. Messages that come faster are merged. */
const SHORTEST_SAMPLE_S = 0.015;
/** rad/s. Rates are cut off here, far beyond any gyro's range even in degrees, so that sums stay finite. */
const ABSURD = 1e4;
const AXES = ['x', 'y', 'z'] as const;

interface Fields {
  readonly time: number;
  readonly rates?: ros.Vector3;
  readonly orientation?: ros.Quaternion;
}

/** Turns `imu` messages into yaw rates about the body's z axis, with spikes taken out. */
export class ImuReader {
  readonly clock = new StreamClock();
  readonly spikes: Record<Field, SpikeFilter> = { gyro: new SpikeFilter(), orientation: new SpikeFilter() };
  /** Whether each field has ever differed from ROS's default, which an IMU sends for a field that it lacks. */
  readonly filled: Record<Field, boolean> = { gyro: false, orientation: false };

  readonly #mounting: Mounting;
  readonly #longestGapS: number;
  readonly #order = new Order();
  readonly #waiting: Sample[] = [];
  /** The last message, and the one at which the last sample ended. */
  #last?: Fields;
  #start?: Fields;
  /** rad about each of the IMU's axes since then. */
  #turned = ZERO;

  constructor(mounting: Mounting, timeoutMs: number) {
    this.#mounting = mounting;
    this.#longestGapS = timeoutMs / 1000;
  }

  /** Returns the samples that this message completes. */
  hear(message: ros.Imu, wheelRate: number, now: number): Sample[] {
    const stamp = ros.timeToMs(message.header.stamp);
    if (!this.#order.admits(stamp)) return [];
    const seconds = this.clock.advance({ stamp, arrival: now });
    const fields = this.#fieldsOf(message);
    const { rates = ZERO, orientation } = fields;
    const clues = { frame: message.header.frame_id, acceleration: message.linear_acceleration, rates };
    const bridged = seconds <= this.#longestGapS;
    this.#mounting.hear({ ...clues, orientation }, wheelRate, bridged ? seconds : 0);

    this.#turned = mix(this.#turned, 1, mix(this.#last?.rates ?? rates, 0.5, rates, 0.5), seconds);
    this.#last = fields;
    const start = (this.#start ??= fields);
    const span = { time: fields.time, seconds: fields.time - start.time };
    if (span.seconds < SHORTEST_SAMPLE_S) return [];
    const sample: Sample = bridged ? { ...span, ...this.#readings(start, fields) } : span;
    [this.#start, this.#turned] = [fields, ZERO];

    this.#waiting.push(sample);
    for (const field of FIELDS) this.spikes[field].hear(sample[field]);
    const held = Math.max(...FIELDS.map((field) => this.spikes[field].holding));
    return this.#waiting.splice(0, this.#waiting.length - held);
  }

  /** By ROS's convention, a covariance that starts with −1 marks a field that is not measured. */
  #fieldsOf(message: ros.Imu): Fields {
    const { x, y, z, w } = message.orientation;
    const norm = Math.hypot(x, y, z, w);
    const oriented = message.orientation_covariance[0] !== -1 && norm > 0.5 && Number.isFinite(norm);
    const speed = length(message.angular_velocity);
    const hasRates = message.angular_velocity_covariance[0] !== -1 && Number.isFinite(speed);
    this.filled.gyro ||= hasRates && speed > 0;
    this.filled.orientation ||= oriented && Math.hypot(x, y, z) > 0;
    return {
      time: this.clock.time,
      rates: hasRates ? mix(message.angular_velocity, Math.min(1, ABSURD / speed), ZERO, 0) : undefined,
      orientation: oriented ? { x: x / norm, y: y / norm, z: z / norm, w: w / norm } : undefined,
    };
  }

  #readings(from: Fields, to: Fields): Partial<Record<Field, Reading>> {
    const seconds = to.time - from.time;
    const readings: Partial<Record<Field, Reading>> = {};
    if (from.rates && to.rates) {
      const { up } = this.#mounting;
      const axis = AXES.reduce((a, b) => (Math.abs(up[b]) > Math.abs(up[a]) ? b : a));
      const repeated = to.rates[axis] === from.rates[axis];
      readings.gyro = { rate: dot(this.#turned, up) / seconds, repeated };
    }
    if (from.orientation && to.orientation) {
      // Taken in the world's axes, the change is the same however the IMU is mounted.
      const { z, w } = multiply(to.orientation, inverse(from.orientation));
      const turn = wrapAngle(2 * Math.atan2(z, w));
      readings.orientation = { rate: turn / seconds, repeated: Math.abs(turn) < 1e-12 };
    }
    return readings;
  }
}
