import { integrate, ORIGIN, scaleTwist, STILL, type Pose, type Twist } from '@swervebus/kinematics';
import { CLAIM_PERIOD_MS, ros, topics, type Topic } from '@swervebus/messages';
import * as z from 'zod';
import type { ControllerContext } from '../../controller.ts';

export const covarianceDiagonal: z.ZodArray<z.ZodNumber> = z.array(z.number().min(0)).length(6);

export const OdometryParameters = z.strictObject({
  open_loop: z.boolean().default(false),
  velocity_rolling_window_size: z.int().min(1).max(10_000).default(10),
  base_frame_id: z.string().default('base_link'),
  odom_frame_id: z.string().default('odom'),
  tf_frame_prefix: z.string().default(''),
  enable_odom_tf: z.boolean().default(true),
  pose_covariance_diagonal: covarianceDiagonal.default([0, 0, 0, 0, 0, 0]),
  twist_covariance_diagonal: covarianceDiagonal.default([0, 0, 0, 0, 0, 0]),
  publish_rate: z.number().positive().default(50),
});
export type OdometryParameters = z.output<typeof OdometryParameters>;

export interface OdometryTopics {
  readonly odometry: Topic<typeof ros.Odometry>;
  readonly tf: Topic<typeof ros.TFMessage>;
}

/** Dead reckoning: the pose, a smoothed velocity, and the messages that carry them. */
export class Odometry {
  readonly #parameters: OdometryParameters;
  readonly #context: ControllerContext;
  readonly #topics: OdometryTopics;
  readonly #prefix: string;
  #pose: Pose = ORIGIN;
  #claimedAtMs = -Infinity;
  #recent: { readonly twist: Twist; readonly period: number }[] = [];

  constructor(parameters: OdometryParameters, context: ControllerContext, outputs: OdometryTopics) {
    this.#parameters = parameters;
    this.#context = context;
    this.#topics = outputs;
    const namespace = context.name.split('/').slice(0, -1).join('/');
    const levels = parameters.tf_frame_prefix.replace('~', namespace).split('/').filter(Boolean);
    this.#prefix = levels.map((level) => `${level}/`).join('');
  }

  /** Integrates the mean velocity of the last period. An unknown velocity leaves the pose unchanged. */
  advance(twist: Twist, period: number): void {
    if (!Number.isFinite(twist.vx + twist.vy + twist.wz)) return;
    this.#pose = integrate(this.#pose, twist, period);
    this.#recent.push({ twist, period });
    const window = this.#parameters.open_loop ? 1 : this.#parameters.velocity_rolling_window_size;
    if (this.#recent.length > window) this.#recent.shift();
  }

  place(pose: Pose): void {
    this.#pose = pose;
  }

  forgetVelocity(): void {
    this.#recent = [];
  }

  publish(): void {
    const parameters = this.#parameters;
    const header = { stamp: this.#context.stamp(), frame_id: this.#prefix + parameters.odom_frame_id };
    const child_frame_id = this.#prefix + parameters.base_frame_id;
    if (this.#context.now() - this.#claimedAtMs >= CLAIM_PERIOD_MS) this.#claim(true);
    const position = { x: this.#pose.x, y: this.#pose.y };
    const orientation = ros.quaternionFromYaw(this.#pose.yaw);
    this.#context.publish(this.#topics.odometry, {
      header,
      child_frame_id,
      pose: { pose: { position, orientation }, covariance: matrix(parameters.pose_covariance_diagonal) },
      twist: {
        twist: twistMessage(this.#velocity()),
        covariance: matrix(parameters.twist_covariance_diagonal),
      },
    });
    if (!parameters.enable_odom_tf) return;
    const transform = { translation: position, rotation: orientation };
    this.#context.publish(this.#topics.tf, { transforms: [{ header, child_frame_id, transform }] });
  }

  /** Lets the odometry service publish `odom` and its transform again. */
  giveUpFrames(): void {
    if (this.#claimedAtMs > -Infinity) this.#claim(false);
  }

  /** Two publishers of one transform would make the robot jump between two poses, so the odometry service yields. */
  #claim(held: boolean): void {
    const [context, { enable_odom_tf, odom_frame_id, base_frame_id }] = [this.#context, this.#parameters];
    this.#claimedAtMs = held ? context.now() : -Infinity;
    const odom = context.remapped(this.#topics.odometry) === topics.odom.name;
    const tf = enable_odom_tf && context.remapped(this.#topics.tf) === topics.tf.name;
    if (!odom && !tf) return;
    const frames = { odom_frame: this.#prefix + odom_frame_id, base_frame: this.#prefix + base_frame_id };
    context.publish(topics.odometryClaim, {
      by: context.name,
      ...frames,
      odom: odom && held,
      tf: tf && held,
    });
  }

  /** Weighted by time, so that a short period with a whole encoder step in it is not a spike. */
  #velocity(): Twist {
    const sum = { vx: 0, vy: 0, wz: 0 };
    let seconds = 0;
    for (const { twist, period } of this.#recent) {
      sum.vx += twist.vx * period;
      sum.vy += twist.vy * period;
      sum.wz += twist.wz * period;
      seconds += period;
    }
    return seconds > 0 ? scaleTwist(sum, 1 / seconds) : STILL;
  }
}

export function twistMessage({ vx, vy, wz }: Twist): z.input<typeof ros.Twist> {
  return { linear: { x: vx, y: vy }, angular: { z: wz } };
}

function matrix(diagonal: readonly number[]): number[] {
  return Array.from({ length: 36 }, (_, index) => (index % 7 === 0 ? (diagonal[index / 7] ?? 0) : 0));
}
