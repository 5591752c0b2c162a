import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { aptInstall, cli, Stack } from '../harness/index.ts';

let stack: Stack;

beforeAll(async () => {
  aptInstall('liburdfdom-tools');
  stack = await Stack.start({ services: ['odometry'] });
});
afterAll(() => stack.stop());

const x = () => stack.probe.last('odom')?.pose.pose.position.x;
const CORNERS = ['fl', 'fr', 'bl', 'br'];

/** Rolls every wheel straight ahead by 3 rad, which is 0.3 m. */
function roll(from: number) {
  for (let step = 0; step <= 30; step++) {
    stack.probe.publish('joint_states', {
      name: CORNERS.flatMap((corner) => [`${corner}_drive_joint`, `${corner}_steer_joint`]),
      position: CORNERS.flatMap(() => [from + step / 10, 0]),
    });
  }
}

test('the generated description passes check_urdf', async () => {
  await expect.poll(() => stack.probe.last('tf_static')?.transforms[0].header.frame_id).toBe('base_link');
  const file = join(stack.dir, 'generated.urdf');
  writeFileSync(file, stack.probe.last('robot_description').data);
  expect(execFileSync('check_urdf', [file], { encoding: 'utf8' })).toContain(
    'root Link: base_link has 6 child(ren)',
  );
});

test('with no feedback it follows the commands, and says so', async () => {
  const { probe } = stack;
  for (const corner of CORNERS) probe.stream(`swerve_${corner.toUpperCase()}`, { data: [0.5, 90] });
  const { json } = await probe.next('odom', ({ pose }) => pose.pose.position.y < -0.05);
  expect(json).toMatchObject({ header: { frame_id: 'odom' }, child_frame_id: 'base_link' });
  expect(probe.last('odometry/state').source).toBe('commands');
  probe.stopStreams();
  await probe.next('odom', ({ twist }) => twist.twist.linear.y === 0);
});

test('a reset is answered, and joints then move the pose and every wheel frame', async () => {
  const { probe } = stack;
  probe.publish('odometry/reset/request', { transaction: 'a' });
  expect((await probe.next('odometry/reset/response')).json).toMatchObject({ transaction: 'a', ok: true });
  roll(500);
  const { json } = await probe.next('tf', ({ transforms }) => transforms.length === 9);
  expect(json.transforms[1]).toMatchObject({
    child_frame_id: 'fl_steer_link',
    transform: { translation: { x: 0.465, y: 0.3 } },
  });
  await expect.poll(x).toBeCloseTo(0.3, 9);
  expect(probe.last('odom').pose.pose.position.y).toBe(0);
});

test('the pose survives a restart, and a takeover by a standby that started elsewhere', async () => {
  const { probe } = stack;
  await stack.processes.odometry!.stop('SIGTERM');
  const first = await stack.run('odometry');
  await probe.next('odom');
  roll(-70);
  await expect.poll(x).toBeCloseTo(0.6, 9);

  await stack.run('odometry', [], { SWERVEBUS_STATE_DIR: join(stack.dir, 'other') });
  const since = performance.now();
  await expect.poll(() => probe.all('odom', since).length).toBeGreaterThan(3);
  await first.stop();
  const killed = performance.now();
  await expect.poll(() => probe.all('odom', killed).length).toBeGreaterThan(3);
  expect(x()).toBeCloseTo(0.6, 9);
});

test("a team's own URDF is checked before the service starts", async () => {
  writeFileSync(
    join(stack.dir, 'own.urdf'),
    '<robot name="r">\n<link name="a"/>\n<link name="b"/>\n</robot>',
  );
  writeFileSync(join(stack.dir, 'own.yaml'), 'odometry: { urdf: own.urdf }');
  const { code, stderr } = await cli(
    ['run', 'odometry', '--config', join(stack.dir, 'own.yaml')],
    stack.variables,
  );
  expect([code, stderr]).toEqual([2, expect.stringContaining('own.urdf:3')]);
});
