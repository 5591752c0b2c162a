import { wheelsOf, type Config, type Wheel } from '@swervebus/config';
import {
  integrate,
  isStill,
  misfit,
  ORIGIN,
  scaleTwist,
  STILL,
  wrapAngle,
  type Pose,
  type Twist,
} from '@swervebus/kinematics';
import type { OdometryState, ros } from '@swervebus/messages';
import { bodyMotion, suffice } from './body.ts';
import { CERTAIN, propagate, type Covariance } from './covariance.ts';
import type { Joint } from './description/generate.ts';
import { ImuFusion, type ImuHealth, type Step } from './imu/fusion.ts';
import { JointReader, type Round } from './joints.ts';
import { SlipFilter } from './slip.ts';

/** Factors on the variances: for each wheel that is left out, and when commands replace wheel feedback. */
const DOUBT = { perWheelLeftOut: 9, commands: 100 };
/** After a stall of this service, a command is integrated for at most this many seconds. */
const LONGEST_COAST_S = 0.25;
/** Rate limits on corrections to the pose, in m/s and rad/s, so that the pose never jumps. */
const CATCH_UP = { speed: 3, yawRate: 6 };

/** Dead reckoning from wheel feedback, or from commands if there is no feedback. An IMU can correct either. */
export class Estimator {
  pose: Pose = ORIGIN;
  poseCovariance: Covariance = CERTAIN;

  readonly #config: Config;
  readonly #wheels: readonly Wheel[];
  readonly #joints: JointReader;
  readonly #slip: SlipFilter;
  readonly #imu: ImuFusion;
  /** The pose from the wheels or the commands alone, without IMU corrections. */
  #wheelPose: Pose = ORIGIN;
  #wheelTwist: Twist = STILL;
  #now = 0;
  #tickedAt?: number;
  #round?: { readonly heard: readonly Wheel[]; readonly at: number };
  #measuredAt = -Infinity;
  /** m/s by which the trusted modules disagree. */
  #misfit = 0;

  /** `joints` are the robot description's, which may say how the IMU is mounted. */
  constructor(config: Config, joints: readonly Joint[] = []) {
    this.#config = config;
    this.#wheels = wheelsOf(config);
    this.#joints = new JointReader(config, (round) => this.#onRound(round));
    this.#slip = new SlipFilter(config.odometry.slip_ratio);
    this.#imu = new ImuFusion(config, joints);
  }

  get twist(): Twist {
    return { ...this.#wheelTwist, wz: this.#wheelTwist.wz + (this.#imu.skidRate(this.#now) ?? 0) };
  }

  setPose(pose: Pose, covariance: Covariance = CERTAIN): void {
    this.pose = this.#wheelPose = pose;
    this.poseCovariance = covariance;
    this.#slip.reset();
    this.#imu.restart(pose);
  }

  hearJoints(message: ros.JointState, now: number): void {
    this.#now = now;
    this.#joints.hear(message, now);
  }

  hearImu(message: ros.Imu, now: number): void {
    this.#imu.hear(message, now);
  }

  /** Call this periodically. Moves the pose only while there is no wheel feedback. */
  tick(commanded: Twist, now: number): void {
    const longest = Math.max(LONGEST_COAST_S, 2 / this.#config.odometry.rate_hz);
    const seconds = Math.min((now - (this.#tickedAt ?? now)) / 1000, longest);
    this.#now = this.#tickedAt = now;
    if (this.#isFresh(this.#measuredAt)) return;
    this.#slip.reset();
    this.#misfit = 0;
    this.#wheelTwist = commanded;
    if (!isStill(commanded)) this.#joints.forget();
    const moment = { stamp: NaN, arrival: now };
    this.#advance({ moment, displacement: scaleTwist(commanded, seconds), yawRate: commanded.wz }, seconds);
  }

  state(): OdometryState {
    const source = this.#isFresh(this.#measuredAt) ? 'wheels' : 'commands';
    const heard = this.#round && this.#isFresh(this.#round.at) ? this.#round.heard : [];
    return {
      source,
      yaw_source: this.#imu.used(this.#now) ? 'imu' : source,
      slipping: this.#slip.slipping ? [this.#slip.slipping] : [],
      silent: this.#wheels
        .map(({ corner }) => corner)
        .filter((corner) => !heard.some((wheel) => wheel.corner === corner)),
    };
  }

  imuHealth(): ImuHealth | undefined {
    return this.#imu.health(this.#now);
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

  #onRound({ moment, seconds, heard, displacements, velocities }: Round): void {
    const config = this.#config;
    this.#round = { heard, at: this.#now };
    if (suffice(heard, config)) this.#measuredAt = this.#now;
    if (!suffice(displacements, config)) {
      if (suffice(heard, config)) this.#advance({ moment, displacement: STILL, yawRate: 0, scrub: 0 }, 0);
      return;
    }
    const isSwerve = config.drive.type === 'swerve';
    const displacement =
      isSwerve && config.odometry.reject_slip
        ? this.#slip.displacement(displacements, seconds)
        : bodyMotion(displacements, config);
    const trusted = this.#slip.trusted(velocities);
    this.#wheelTwist = bodyMotion(trusted, config);
    this.#misfit = isSwerve ? misfit(trusted) : 0;
    this.#advance(
      {
        moment,
        displacement,
        yawRate: this.#wheelTwist.wz,
        scrub: isSwerve ? misfit(velocities) * seconds : 0,
      },
      seconds,
    );
  }

  #advance(step: Step, seconds: number): void {
    const { displacement } = step;
    const before = this.pose;
    this.#wheelPose = integrate(this.#wheelPose, displacement, 1);
    this.pose = approach(
      integrate(before, displacement, 1),
      this.#imu.correct(step, this.#wheelPose),
      seconds,
    );

    const { noise } = this.#config.odometry;
    const distance = Math.hypot(displacement.vx, displacement.vy);
    const yawDoubt = this.#imu.used(this.#now) ? 1 : this.#doubt();
    this.poseCovariance = propagate(
      this.poseCovariance,
      { x: this.pose.x - before.x, y: this.pose.y - before.y },
      noise.position ** 2 * distance * this.#doubt(),
      noise.yaw ** 2 * (distance + Math.abs(displacement.wz)) * yawDoubt,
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

function approach(from: Pose, to: Pose, seconds: number): Pose {
  const [x, y, yaw] = [to.x - from.x, to.y - from.y, wrapAngle(to.yaw - from.yaw)];
  const neededS = Math.max(Math.hypot(x, y) / CATCH_UP.speed, Math.abs(yaw) / CATCH_UP.yawRate);
  if (neededS <= seconds) return to;
  const part = seconds / neededS;
  return { x: from.x + x * part, y: from.y + y * part, yaw: wrapAngle(from.yaw + yaw * part) };
}
