import { wrapAngle } from '@swervebus/kinematics';
import { ros } from '@swervebus/messages';

/** A yaw that changes by more than these rad, plus these rad/s, comes from an IMU that has restarted. */
const MAX_STEP = 0.5;
const MAX_RATE = 10;

/** Follows an IMU's yaw from wherever the pose stands when it is first heard, so that neither change-over jumps. */
export class ImuYaw {
  readonly #timeoutMs: number;
  #sample?: { readonly yaw: number; readonly at: number; used: boolean };
  /** The pose's yaw less the IMU's. */
  #offset?: number;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  isFresh(now: number): boolean {
    return this.#sample !== undefined && now - this.#sample.at < this.#timeoutMs;
  }

  /** For when the pose's yaw has been set. */
  detach(): void {
    this.#offset = undefined;
  }

  hear({ orientation, orientation_covariance, angular_velocity }: ros.Imu, now: number): void {
    const last = this.isFresh(now) ? this.#sample : undefined;
    const seconds = last ? (now - last.at) / 1000 : 0;
    // By ROS's convention, a covariance that starts with −1 marks an IMU that has only a gyro.
    const hasOrientation = orientation_covariance[0] !== -1 && Object.values(orientation).some(Boolean);
    const yaw = hasOrientation ? ros.yawOf(orientation) : (last?.yaw ?? 0) + angular_velocity.z * seconds;
    if (!Number.isFinite(yaw)) return;
    if (!last || Math.abs(wrapAngle(yaw - last.yaw)) > MAX_STEP + MAX_RATE * seconds) this.detach();
    this.#sample = { yaw: wrapAngle(yaw), at: now, used: false };
  }

  /** rad to add to the yaw that the wheels give. Between two samples they carry it alone, so a lost IMU loses no turn. */
  correction(wheelYaw: number, yawRate: number, now: number): number {
    const sample = this.#sample;
    if (!sample || sample.used || !this.isFresh(now)) return 0;
    sample.used = true;
    const yaw = sample.yaw + (yawRate * (now - sample.at)) / 1000;
    this.#offset ??= wheelYaw - yaw;
    return wrapAngle(yaw + this.#offset - wheelYaw);
  }
}
