import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { Stack, swervebus } from '../harness/index.ts';

let stack: Stack;

beforeAll(async () => {
  const modules = { FR: { offset_deg: 2 }, BL: { invert_steer: true } };
  stack = await Stack.start({ services: ['swerve-control'], config: { drive: { modules } } });
});
afterAll(() => stack.stop());

test('steering offsets are what makes the present positions straight ahead', async () => {
  const positions = { 71: 181, 73: 179, 75: 182.5, 77: 180 };
  for (const [id, position_deg] of Object.entries(positions))
    stack.probe.stream(`vesc/${id}/status`, { position_deg }, 10);
  const { code, stdout } = await stack.cli('calibrate', 'steering');
  stack.probe.stopStreams();
  expect(code).toBe(0);
  expect(parse(stdout).drive.modules).toEqual({
    FL: { offset_deg: 4 },
    FR: { offset_deg: -4 },
    BL: { offset_deg: -10 },
    BR: { offset_deg: 0 },
  });
});

test('a watched run and a typed distance give the wheel radius', async () => {
  let position = { x: 7, y: 7 };
  stack.probe.stream('odom', () => ({ pose: { pose: { position } } }), 20);
  const run = swervebus(['calibrate', 'distance'], stack.variables);
  await run.printed(/drive it a few metres/);
  position = { x: 10, y: 11 };
  await run.printed(/Odometry gives 5.000 m/);
  run.child.stdin!.write('5.15 m\n');
  expect(await run.exited).toBe(0);
  expect(parse(run.stdout)).toEqual({ drive: { wheel_radius: 0.103 } });
});

test('figures from an earlier run need no rover, and an unlikely scale is questioned', async () => {
  const [far, bad] = await Promise.all(
    ['10', '5,2'].map((metres) =>
      stack.cli('calibrate', 'distance', '--measured', metres, '--reported', '5', '--json'),
    ),
  );
  expect(JSON.parse(far!.stdout).wheel_radius).toBe(0.2);
  expect(far!.stderr).toContain('drive.gear_ratio');
  expect([bad!.code, bad!.stderr]).toEqual([2, expect.stringContaining('not "5,2"')]);
});
