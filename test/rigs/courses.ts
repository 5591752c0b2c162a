import { join } from 'node:path';
import { loadConfig, makeConfig, type ConfigDraft } from '@swervebus/config';
import { topics } from '@swervebus/messages';
import { seeded, VirtualRover } from './virtual-rover.ts';

const DIFFERENTIAL = join(import.meta.dirname, '..', '..', 'config', 'differential.yaml');
const IDEAL_MOTORS = {
  drive_lag_ms: 0,
  steer_lag_ms: 0,
  steer_rate_deg_per_s: 0,
  ramp_erpm_per_s: 0,
  min_erpm: 0,
};

/**
 * Odometry's error as a part of the distance, on 20 m of legs that each strafe and turn at once. Harsh legs go any
 * way at all, so wheels swing round, and some are too slow to turn and get dragged.
 */
export function courseError(
  seed: number,
  { slip = 0, rejectSlip = true, harsh = false, gyro = false } = {},
): number {
  const random = seeded(seed);
  const config = makeConfig({
    odometry: { reject_slip: rejectSlip },
    simulator: { status_frames: [1, 4, 5] },
  });
  const rover = new VirtualRover(config, random);
  if (gyro) rover.fitGyro(seeded(seed + 1000));
  const between = (low: number, high: number) => low + (high - low) * random();
  const side = () => (random() < 0.5 ? -1 : 1);
  const id = 70 + 2 * Math.floor(4 * random());
  if (slip > 0) rover.world.inject({ type: 'slip', id, value: slip });
  let worst = 0;
  while (rover.distance < 20) {
    const [vx, vy, wz] = harsh
      ? [between(-1, 1), between(-1, 1), between(-1, 1)]
      : [between(0.5, 0.9), side() * between(0.2, 0.6), side() * between(0.15, 0.5)];
    for (let step = 0; step < 60 && rover.distance < 20; step++) {
      rover.drive(vx, vy, wz);
      worst = Math.max(
        worst,
        Math.hypot(rover.odom.x - rover.world.pose.x, rover.odom.y - rover.world.pose.y),
      );
    }
  }
  return worst / rover.distance;
}

/** The most, in m, that the body strays from a straight line in 10 s at 1 m/s, while it turns at 1 rad/s. */
export function sidewaysDrift({
  corrected = true,
  ideal = true,
  input = 'cmd_vel',
  leadMs = undefined as number | undefined,
} = {}): number {
  const limits = ideal ? { max_steering_rate_deg: 1e6, max_acceleration: 1e3, max_deceleration: 1e3 } : {};
  // The fastest wheel needs 1.55 m/s, which is just over the default's top speed.
  const drive: ConfigDraft['drive'] = {
    max_rpm: 8000,
    shaping: { correct_skew: corrected, skew_lead_ms: leadMs, ...limits },
  };
  const draft: ConfigDraft = { drive, simulator: ideal ? IDEAL_MOTORS : {} };
  const rover = new VirtualRover(makeConfig(draft), seeded(1));
  const fullSpeed = (8000 / 60 / 42) * 2 * Math.PI * 0.1;
  if (input === 'sticks') for (const y of [0, 1]) rover.node.publish(topics.joy, { buttons: [0, 0, 0, y] });
  let worst = 0;
  for (let step = 0; step < 200; step++) {
    const { yaw } = rover.world.pose;
    if (input === 'sticks') rover.sticks(1 / fullSpeed, 0, 2 / fullSpeed - 1);
    else rover.drive(Math.cos(yaw), -Math.sin(yaw), 1);
    worst = Math.max(worst, Math.abs(rover.world.pose.y));
  }
  return worst;
}

/** How often a wheel reverses in 10 s of strafing with ±3% of noise on the sticks. */
export function strafeReversals(seed: number, travelDeg: number): number {
  const random = seeded(seed);
  const rover = new VirtualRover(makeConfig({ drive: { steering: { travel_deg: travelDeg } } }), random);
  const noise = () => 0.03 * (2 * random() - 1);
  for (let step = 0; step < 200; step++) rover.sticks(noise(), 0.5 + noise());
  return rover.commands.filter(({ speed }, index) => speed * (rover.commands[index - 4]?.speed ?? 0) < 0)
    .length;
}

/** m from the start, truly and by odometry, after one commanded circle of 1 m radius; and its true diameter. */
export function differentialCircle(seed: number): { gap: number; odomGap: number; diameter: number } {
  const rover = new VirtualRover(loadConfig(DIFFERENTIAL), seeded(seed));
  const steps = 250;
  const wz = (2 * Math.PI) / (steps * 0.05);
  let diameter = 0;
  for (let step = 0; step < steps + 20; step++) {
    if (step < steps) rover.drive(wz, 0, wz);
    else rover.drive(0, 0, 0);
    diameter = Math.max(diameter, rover.world.pose.y);
  }
  const { x, y } = rover.world.pose;
  return { gap: Math.hypot(x, y), odomGap: Math.hypot(rover.odom.x - x, rover.odom.y - y), diameter };
}
