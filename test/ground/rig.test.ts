// The judge itself, against figures worked out by hand.
import { expect, onTestFinished, test } from 'vitest';
import { makeConfig } from '@swervebus/config';
import { GroundRover } from './rover.ts';
import { scenario, type ScenarioDraft } from './scenario.ts';
import { GroundWorld } from './world.ts';

const KNOWN = { massKg: 50, freeErpm: 12_000, ohms: 0.04, rollingFriction: 0.001, grip: 1 };

/** A rover with no services, whose drive motors all get one command. */
function bare(draft: ScenarioDraft) {
  const world = new GroundWorld(makeConfig({}), scenario(1, { ...KNOWN, ...draft }));
  onTestFinished(() => world.close());
  let now = 0;
  const run = (control: 'brake' | 'handbrake' | 'rpm' | 'duty', value: number, ms: number) => {
    for (const end = now + ms; now < end; world.stepTo((now += 20)))
      for (const { drive } of world.wheels) drive.obey({ kind: 'set', control, value });
  };
  run('brake', 10, 400);
  return { world, run };
}

test('a duty gives its part of the free speed, and a speed under the minimum gives nothing', () => {
  const { world, run } = bare({});
  run('rpm', 800, 500);
  expect(world.speed).toBeLessThan(0.001);
  run('duty', 0.25, 1000);
  // 3000 ERPM / 7 pole pairs / 6 / 60 s × 2π × 0.1 m
  expect(world.speed).toBeCloseTo(0.748, 2);
});

test('the brake lets the rover creep at the speed whose back-EMF drives the current that carries it', () => {
  const { world, run } = bare({ slopeDeg: 15 });
  world.tilt();
  run('brake', 60, 2000);
  // 31.7 N a wheel / 6.95 N/A = 4.57 A, × 0.04 Ω / 0.01103 V·s = 16.6 rad/s, / 42 × 0.1 m
  expect(world.speed).toBeCloseTo(0.0395, 2);
});

test('the handbrake holds at rest, gives a slipping rotor nothing, and blinds the tachometer', () => {
  const { world, run } = bare({ slopeDeg: 15 });
  run('handbrake', 30, 1000);
  world.tilt();
  run('handbrake', 30, 1000);
  const [held, count] = [world.pose.x, world.wheels[0].drive.status()[2]];
  run('handbrake', 30, 5000);
  expect(Math.abs(world.pose.x - held)).toBeLessThan(0.001);
  run('handbrake', 1, 400);
  run('handbrake', 10, 600);
  expect(world.speed).toBeGreaterThan(1.5);
  expect(world.wheels[0].drive.status()[2]).toEqual(count);
});

test('locked wheels slide to a stop as Coulomb says', () => {
  const { world, run } = bare({ slopeDeg: 20, grip: 0.6 });
  run('duty', -0.33, 1500);
  world.tilt();
  const before = world.speed;
  for (const wheel of world.wheels) wheel.blocked = true;
  run('brake', 10, 300);
  // 9.81 × (0.6 cos 20° − sin 20°) m/s² for 0.3 s
  expect(before - world.speed).toBeCloseTo(0.653, 1);
});

test('the services drive it over bumps, and an IMU that is face down reads gravity and the turn backwards', () => {
  const imu = { mounting: [Math.PI, 0, 0], gyroBias: [0, 0, 0.008] } as const;
  const samples: { turn: number; up: number }[] = [];
  const rover = new GroundRover(scenario(2, { bumpsM: 0.02, imu }), {
    imu: (sample) => void samples.push({ turn: sample.angular_velocity.z, up: sample.linear_acceleration.z }),
  });
  onTestFinished(() => rover.close());
  rover.drive(0.6, 0.2, 0.4, 5000);
  const mean = (key: 'turn' | 'up') => samples.slice(-100).reduce((sum, each) => sum + each[key], 0) / 100;
  expect(mean('turn')).toBeCloseTo(-0.392, 1);
  expect(mean('up')).toBeCloseTo(-9.81, 0);
  expect(rover.world.pose.yaw).toBeGreaterThan(1.7);
  expect(Math.hypot(rover.odom.x - rover.world.pose.x, rover.odom.y - rover.world.pose.y)).toBeLessThan(0.1);
});
