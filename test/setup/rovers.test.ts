import { readFileSync } from 'node:fs';
import { topics } from '@swervebus/messages';
import { expect, test } from 'vitest';
import { Random } from '../chaos/random.ts';
import { ScrambledRover } from './rover.ts';
import { User } from './user.ts';

const SWERVE = readFileSync('config/rover.yaml', 'utf8');
const DIFFERENTIAL = readFileSync('config/differential.yaml', 'utf8');
const SKID_STEER = `# Four fixed wheels and an arm.
drive:
  type: differential
  differential:
    left: [{ joint: a, drive_id: 1 }, { joint: b, drive_id: 2 }]
    right:
      - { joint: c, drive_id: 3 }
      - joint: d
        drive_id: 4 # new motor
can:
  motors: [{ id: 80, name: arm }]
simulator: { imu: true, gyro_bias: 0.02 }
`;
/** SETUP_SEEDS=200 tries more rovers. SETUP_FIGURES=1 prints each one's errors. */
const SEEDS = Array.from({ length: Number(process.env.SETUP_SEEDS ?? 50) }, (_, index) => index + 1);
const COMMANDS = { forward: [0.5, 0, 0], sideways: [0, 0.5, 0], turning: [0, 0, 1.5] };

/** How far the true motion is from the command, in all its parts, over the size of the command. */
async function errorOf(rover: ScrambledRover, [x, y, z]: number[]): Promise<number> {
  const stop = rover.node.every(50, () =>
    rover.node.publish(topics.cmdVel, { linear: { x, y }, angular: { z } }),
  );
  await rover.wait(1500);
  stop();
  const { vx, vy, omega } = rover.world.twist;
  // A turn counts by the speed that it gives the wheels.
  const arm = Math.hypot(rover.truth.drive.length, rover.truth.drive.width) / 2;
  return Math.hypot(vx - x, vy - y, (omega - z) * arm) / Math.hypot(x, y, z * arm);
}

async function expectSetUp(text: string, seed: number, commands: Record<string, number[]>) {
  const rover = new ScrambledRover(text, seed);
  const random = new Random(`user ${seed}`);
  let pastStop = -Infinity;
  rover.node.every(50, () => {
    for (const { steer_deg = 0, stop_deg = 0 } of rover.body().wheels)
      pastStop = Math.max(pastStop, Math.abs(steer_deg) - stop_deg);
  });
  const user = new User(rover, () => random.between(0, 1));
  const { notes } = await user.work();
  const seconds = rover.now / 1000;

  expect(
    user.seen.find(({ state, doubt }) => doubt && !/by-hand|nudge|doubt-scale/.test(state))?.doubt,
  ).toBeUndefined();
  expect(notes.join('\n')).not.toMatch(/NOT|skipped/);
  // A position is read in steps of 0.02°, before the gears.
  expect(pastStop).toBeLessThan(0.2);
  const arms = rover.truth.can.motors.map(({ id }) => id);
  const moving = rover.sent.filter(({ control }) => !control.endsWith('brake'));
  expect(moving.find(({ id, held }) => !held || arms.includes(id))).toBeUndefined();
  expect(rover.texts.at(-1)!.match(/#.*/g)).toEqual(text.match(/#.*/g));

  rover.restart();
  rover.startDriving();
  await rover.wait(500);
  const errors: Record<string, number> = {};
  for (const [name, twist] of Object.entries(commands)) errors[name] = await errorOf(rover, twist);
  if (process.env.SETUP_FIGURES) console.log(`figure: ${JSON.stringify({ seed, seconds, ...errors })}`);
  for (const [name, error] of Object.entries(errors)) expect(error, name).toBeLessThan(0.02);
  return notes.join('\n');
}

test.each(SEEDS)('swerve rover %i is set up, and then follows commands within 2 percent', async (seed) => {
  await expectSetUp(SWERVE, seed, COMMANDS);
});

const { forward, turning } = COMMANDS;

test.each([1, 2])('so is two-wheeled rover %i', async (seed) => {
  await expectSetUp(DIFFERENTIAL, seed, { forward, turning });
});

test.each([3, 4])(
  'so is four-wheeled rover %i, with its arm left alone and its IMU checked',
  async (seed) => {
    expect(await expectSetUp(SKID_STEER, seed, { forward, turning })).toMatch(
      /IMU turned .* \+z axis, which agrees/,
    );
  },
);

test('a scrambled rover that is not set up does not follow', async () => {
  const rover = new ScrambledRover(SWERVE, 1);
  rover.startDriving();
  await rover.wait(500);
  expect(await errorOf(rover, forward)).toBeGreaterThan(0.3);
});
