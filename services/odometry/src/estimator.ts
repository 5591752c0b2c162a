import { wheelsOf, type Config, type Wheel } from '@swervebus/config';
import {
  integrate,
  isStill,
  misfit,
  ORIGIN,
  scaleTwist,
  STILL,
  type Pose,
  type Twist,
} from '@swervebus/kinematics';
import type { OdometryState, ros } from '@swervebus/messages';
import { bodyMotion, suffice } from './body.ts';
import { CERTAIN, propagate, type Covariance } from './covariance.ts';
import { ImuYaw } from './imu.ts';
import { JointReader, type Round } from './joints.ts';
import { SlipFilter } from './slip.ts';

/** What the variances are multiplied by. */
const DOUBT = { perWheelLeftOut: 9, commands: 100 };
/** s. No command is carried further than this, if the service has stalled. */
const LONGEST_COAST_S = 0.25;

/** Dead reckoning from the best that there is: wheels or else commands, with an IMU's yaw over either. */
export class Estimator {
  pose: Pose = ORIGIN;
  twist: Twist = STILL;
  poseCovariance: Covariance = CERTAIN;

  readonly #config: Config;
  readonly #wheels: readonly Wheel[];
  readonly #joints: JointReader;
  readonly #slip: SlipFilter;
  readonly #imu: ImuYaw;
  #now = 0;
  #tickedAt?: number;
  #round?: { readonly heard: readonly Wheel[]; readonly at: number };
  #measuredAt = -Infinity;
  /** m/s by which the trusted modules disagree. */
  #misfit = 0;

  constructor(config: Config) {
    this.#config = config;
    this.#wheels = wheelsOf(config);
    this.#joints = new JointReader(config, (round) => this.#onRound(round));
    this.#slip = new SlipFilter(config.odometry.slip_ratio);
    this.#imu = new ImuYaw(config.odometry.imu_timeout_ms);
  }

  setPose(pose: Pose, covariance: Covariance = CERTAIN): void {
    this.pose = pose;
    this.poseCovariance = covariance;
    this.#slip.reset();
    this.#imu.detach();
  }

  hearJoints(message: ros.JointState, now: number): void {
    this.#now = now;
    this.#joints.hear(message, now);
  }

  hearImu(message: ros.Imu, now: number): void {
    this.#imu.hear(message, now);
  }

  /** Call it steadily. It moves the pose only while there is no feedback. */
  tick(commanded: Twist, now: number): void {
    const longest = Math.max(LONGEST_COAST_S, 2 / this.#config.odometry.rate_hz);
    const seconds = Math.min((now - (this.#tickedAt ?? now)) / 1000, longest);
    this.#now = this.#tickedAt = now;
    if (this.#isFresh(this.#measuredAt)) return;
    this.#slip.reset();
    this.#misfit = 0;
    this.twist = commanded;
    if (!isStill(commanded)) this.#joints.forget();
    this.#advance(scaleTwist(commanded, seconds));
  }

  state(): OdometryState {
    const source = this.#isFresh(this.#measuredAt) ? 'wheels' : 'commands';
    const heard = this.#round && this.#isFresh(this.#round.at) ? this.#round.heard : [];
    return {
      source,
      yaw_source: this.#imu.isFresh(this.#now) ? 'imu' : source,
      slipping: this.#slip.slipping ? [this.#slip.slipping] : [],
      silent: this.#wheels
        .map(({ corner }) => corner)
        .filter((corner) => !heard.some((wheel) => wheel.corner === corner)),
    };
  }

  twistCovariance(): Covariance {
    const { odometry, drive } = this.#config;
    const linear = odometry.noise.speed ** 2 * this.#doubt() + this.#misfit ** 2;
    const lever = Math.hypot(drive.length, drive.width) / 2;
    return {
      ...CERTAIN,
      xx: linear,
      yy: linear,
      tt: odometry.noise.yaw_rate ** 2 * this.#doubt() + (this.#misfit / lever) ** 2,
    };
  }

  #onRound({ seconds, heard, displacements, velocities }: Round): void {
    const config = this.#config;
    this.#round = { heard, at: this.#now };
    if (suffice(heard, config)) this.#measuredAt = this.#now;
    if (!suffice(displacements, config)) return;
    const isSwerve = config.drive.type === 'swerve';
    const step =
      isSwerve && config.odometry.reject_slip
        ? this.#slip.displacement(displacements, seconds)
        : bodyMotion(displacements, config);
    const trusted = this.#slip.trusted(velocities);
    this.twist = bodyMotion(trusted, config);
    this.#misfit = isSwerve ? misfit(trusted) : 0;
    this.#advance(step);
  }

  /** `step` is a displacement in the body's frame. */
  #advance(step: Twist): void {
    const before = this.pose;
    const turn = step.wz + this.#imu.correction(before.yaw + step.wz, this.twist.wz, this.#now);
    this.pose = integrate(before, { ...step, wz: turn }, 1);

    const { noise } = this.#config.odometry;
    const distance = Math.hypot(step.vx, step.vy);
    const yawDoubt = this.#imu.isFresh(this.#now) ? 1 : this.#doubt();
    this.poseCovariance = propagate(
      this.poseCovariance,
      { x: this.pose.x - before.x, y: this.pose.y - before.y },
      noise.position ** 2 * distance * this.#doubt(),
      noise.yaw ** 2 * (distance + Math.abs(step.wz)) * yawDoubt,
    );
  }

  #doubt(): number {
    if (!this.#isFresh(this.#measuredAt)) return DOUBT.commands;
    const silent = this.#wheels.length - (this.#round?.heard.length ?? 0);
    return 1 + DOUBT.perWheelLeftOut * (silent + (this.#slip.slipping ? 1 : 0));
  }

  #isFresh(at: number): boolean {
    return this.#now - at < this.#config.odometry.feedback_timeout_ms;
  }
}
