import type { Client } from '@swervebus/bus';
import { InputError, type Config } from '@swervebus/config';
import { wrapAngle, type Pose } from '@swervebus/kinematics';
import { ros, topics } from '@swervebus/messages';

/** m. On a shorter run, the tape measure is the larger error. */
const SHORTEST_RUN = 0.5;
/** rad: 10°. */
const MAX_TURN = 0.175;
/** m/s. */
const STANDING = 0.01;
const SETTLE_MS = 1500;
const SILENCE_MS = 3000;
/** Tyres and wear explain a few percent. Past this factor, the gearing or the unit is wrong. */
const SUSPICIOUS_SCALE = 1.2;

export interface DistanceResult {
  readonly measured_m: number;
  readonly reported_m: number;
  readonly scale: number;
  readonly wheel_radius: number;
}

export function scaleRadius({ drive }: Config, measured: number, reported: number): DistanceResult {
  const scale = measured / reported;
  const wheel_radius = Number((drive.wheel_radius * scale).toPrecision(5));
  return { measured_m: measured, reported_m: reported, scale, wheel_radius };
}

export function doubtAbout({ scale }: DistanceResult): string | undefined {
  if (scale < SUSPICIOUS_SCALE && scale > 1 / SUSPICIOUS_SCALE) return undefined;
  return `a factor of ${scale.toPrecision(3)} is more than tyres explain: check drive.gear_ratio and drive.pole_pairs`;
}

export function parseMetres(text: string): number {
  const metres = Number(text.trim().replace(/\s*m$/, ''));
  if (Number.isFinite(metres) && metres >= SHORTEST_RUN) return metres;
  throw new InputError(
    `the distance must be ${SHORTEST_RUN} m or more, such as 5.02, not ${JSON.stringify(text)}`,
  );
}

/** Watches `odom` until the rover has driven and come to rest, and gives the m that it reports. */
export function watchRun(client: Client, onStart: () => void): Promise<number> {
  return new Promise((resolve, reject) => {
    const fail = (cause: string): void => reject(new Error(cause));
    const silence = client.watchdog(SILENCE_MS, () =>
      fail('nothing on odom: is the odometry service running?'),
    );
    silence.feed();
    let start: Pose | undefined;
    let movedAt = client.now();
    let blind = false;
    client.on(topics.odometryState, ({ source }) => (blind = source === 'commands'));

    client.on(topics.odom, ({ pose: { pose }, twist: { twist } }) => {
      silence.feed();
      const here = { ...pose.position, yaw: ros.yawOf(pose.orientation) };
      if (!start) onStart();
      start ??= here;
      const moving = Math.hypot(twist.linear.x, twist.linear.y) > STANDING;
      if (moving) movedAt = client.now();
      if (moving && blind)
        return fail("odometry has no wheel feedback: switch on the VESCs' status messages 1, 4 and 5");
      if (Math.abs(wrapAngle(here.yaw - start.yaw)) > MAX_TURN)
        return fail('the rover turned by over 10°: drive it straight');
      const distance = Math.hypot(here.x - start.x, here.y - start.y);
      if (distance >= SHORTEST_RUN / 2 && client.now() - movedAt >= SETTLE_MS) resolve(distance);
    });
  });
}
