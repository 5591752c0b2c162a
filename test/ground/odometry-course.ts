import { seeded } from '../rigs/virtual-rover.ts';
import { GroundRover, type RoverOptions } from './rover.ts';
import { scenario, type ScenarioDraft } from './scenario.ts';

export interface Course extends RoverOptions {
  readonly ground?: ScenarioDraft;
  readonly metres?: number;
  /** Legs go any way at all, so wheels swing round and get dragged. */
  readonly harsh?: boolean;
}

/** An IMU with no orientation of its own, which leaves ROS's default there. */
export const gyroOnly: NonNullable<RoverOptions['imu']> = (sample) => ({ ...sample, orientation: undefined });

/** Each has its seed's bias and noise as well. */
export const FLAWED_IMUS: Record<string, () => Course> = {
  'a cheap gyro': () => ({ imu: gyroOnly }),
  'a gyro face down and tilted': () => ({ imu: gyroOnly, ground: { imu: { mounting: [2.7, 0.3, 1] } } }),
  'a gyro in degrees': () => ({
    imu: ({ angular_velocity: { x, y, z }, header }) => ({
      header,
      angular_velocity: { x: x * 57.3, y: y * 57.3, z: z * 57.3 },
    }),
  }),
  'an IMU that freezes': () => {
    let kept: object;
    return { imu: (sample, nowMs) => ({ ...(kept = nowMs < 8000 ? sample : kept), header: sample.header }) };
  },
  'a late gyro with spikes': () => {
    const queue: object[] = [];
    return {
      imu({ angular_velocity, header }, nowMs) {
        queue.push(nowMs % 500 < 20 ? { ...angular_velocity, z: 5 } : angular_velocity);
        return queue.length > 7 ? { header, angular_velocity: queue.shift() } : undefined;
      },
    };
  },
};

/**
 * Drives legs that each strafe and turn at once over 2 cm bumps, and then parks for 5 s. Gives odometry's error at the
 * end and at its worst, as parts of the distance, and the degrees that its heading turned while the rover stood.
 */
export function bumpyCourse(seed: number, { ground, metres = 20, harsh = false, ...options }: Course = {}) {
  const rover = new GroundRover(scenario(seed, { bumpsM: 0.02, ...ground }), options);
  const { world } = rover;
  const random = seeded(seed + 3000);
  const between = (low: number, high: number) => low + (high - low) * random();
  const side = () => (random() < 0.5 ? -1 : 1);
  const apart = () => Math.hypot(rover.odom.x - world.pose.x, rover.odom.y - world.pose.y);
  let worst = 0;
  rover.wait(1500);
  // The bumps end 15 m from the start, so the rover turns towards it once it is far out.
  const homewards = () => Math.sign(Math.sin(Math.atan2(-world.pose.y, -world.pose.x) - world.pose.yaw));
  while (world.distance < metres) {
    const turn = Math.hypot(world.pose.x, world.pose.y) > 8 ? homewards() : side();
    const [vx, vy, wz] = harsh
      ? [between(-1, 1), between(-1, 1), between(-1, 1)]
      : [between(0.5, 0.9), side() * between(0.2, 0.6), turn * between(0.15, 0.5)];
    for (let step = 0; step < 60 && world.distance < metres; step++) {
      rover.drive(vx, vy, wz);
      worst = Math.max(worst, apart());
    }
  }
  rover.drive(0, 0, 0, 1500);
  const gap = () => rover.odom.yaw - world.pose.yaw;
  const parked = gap();
  rover.wait(5000);
  const result = {
    error: apart() / world.distance,
    worst: Math.max(worst, apart()) / world.distance,
    parkedDeg: (Math.abs(Math.asin(Math.sin(gap() - parked))) * 180) / Math.PI,
  };
  rover.close();
  return result;
}

/** The most, in m, that the body strays from a straight line in 10 s at 1 m/s, while it turns at 1 rad/s. */
export function groundDrift(seed: number, { config = {}, ground }: Course = {}): number {
  // The fastest wheel needs 1.55 m/s, which is just over the default's top speed.
  const rover = new GroundRover(scenario(seed, ground), {
    config: { drive: { max_rpm: 8000, ...config.drive } },
  });
  let worst = 0;
  for (let step = 0; step < 200; step++) {
    const { yaw } = rover.world.pose;
    rover.drive(Math.cos(yaw), -Math.sin(yaw), 1);
    worst = Math.max(worst, Math.abs(rover.world.pose.y));
  }
  rover.close();
  return worst;
}
