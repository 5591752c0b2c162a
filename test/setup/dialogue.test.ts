import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { requests, topics } from '@swervebus/messages';
import { expect, test } from 'vitest';
import { fileOnDisk } from '../../services/setup/src/index.ts';
import { tempDir } from '../harness/process.ts';
import { ScrambledRover } from './rover.ts';
import { User } from './user.ts';

function begin(text = '# ours\n', simulator = {}) {
  const rover = new ScrambledRover(text, 2, (truth, quirks) => {
    Object.assign(truth.simulator, simulator);
    Object.assign(quirks, { sensorless: [], selfLocking: false });
  });
  const user = new User(rover, () => 0.5);
  return { rover, user, workUntil: (state: string) => user.work((view) => view.state === state) };
}

test('each answer that contradicts the readings is questioned, and the set-up still ends right', async () => {
  const { rover, user, workUntil } = begin();
  const expectDoubt = async (pattern: RegExp, choice = 'done', value?: number) => {
    await rover.tap(choice, value);
    expect(rover.view.doubt).toMatch(pattern);
  };
  const roll = (wheel: 'FL' | 'FR' | 'BL') => rover.hand({ type: 'roll', wheel, deg: 180 });
  await workUntil('drive-by-hand');
  await expectDoubt(/No VESC saw that/);
  await roll('FL');
  await roll('BL');
  await expectDoubt(/both moved/);
  await roll('FL');
  await rover.tap('done');
  await roll('FL');
  await expectDoubt(/which you showed as the front left drive/);
  await roll('FR');
  await rover.tap('done');

  await workUntil('quarter-turn');
  await expectDoubt(/still reads straight ahead/);
  await rover.hand({ type: 'steer', wheel: 'FL', deg: -90 });
  await expectDoubt(/the other side/);
  await rover.hand({ type: 'steer', wheel: 'FL', deg: 160 });
  await rover.tap('done');
  await rover.hand({ type: 'steer', wheel: 'FL', deg: -160 });
  await expectDoubt(/one way and .* the other/);
  await workUntil('ends');
  await expectDoubt(/it needs 90° each way/);

  await workUntil('prove-estop');
  const start = rover.now;
  await rover.hold('run', () => rover.now > start + 1000);
  await rover.wait(100);
  expect((await workUntil('prove-estop')).doubt).toMatch(/No e-stop came/);

  await workUntil('distance');
  await expectDoubt(/counted only 0 m/, 'measured', 2);
  await rover.hand({ type: 'mark' });
  await rover.hold('run', () => rover.bench!.last_move!.end === 'done' && rover.body().from_mark.ahead_m > 1);
  await rover.wait(1000);
  const metres = rover.body().from_mark.ahead_m;
  await expectDoubt(/Give it in m/, 'measured', metres * 100);
  await expectDoubt(/You measured .* and the wheels counted/, 'measured', metres * 3.28);
  await rover.tap('again');
  await rover.tap('measured', metres);
  await user.work();

  const [found, truth] = [rover.config.drive, rover.truth.drive];
  expect(found.wheel_radius / truth.wheel_radius).toBeCloseTo(1, 2);
  expect(found.steering.ratio / truth.steering.ratio).toBeCloseTo(1, 2);
  expect(found.modules.FR).toMatchObject({
    ...truth.modules.FR,
    center: expect.closeTo(truth.modules.FR.center!, 1),
  });
});

test('a restart keeps the steps that are done, and asks again where the rover stands', async () => {
  const { rover, workUntil } = begin();
  await workUntil('quarter-turn');
  rover.restart();
  await rover.wait(100);
  expect(rover.view.steps.slice(0, 3).map(({ status }) => status)).toEqual(['done', 'done', 'open']);
  await rover.tap('start');
  expect(rover.view.state).toBe('lift');
  const { wheels } = await workUntil('zero');
  expect(wheels[0].steer_id).toBe(rover.truth.drive.modules.FL.steer_id);
});

test('a pause gives the wheels back, a late answer is refused, and skipping everything changes nothing', async () => {
  const { rover, workUntil } = begin();
  const { prompt } = await workUntil('drive-by-hand');
  expect(rover.safety.stopped).toBe(true);
  await rover.tap('pause');
  expect(rover.safety.stopped).toBe(false);
  const late = rover.node.call(requests.answerSetup, { prompt, choice: 'start' });
  await expect(Promise.all([late, rover.wait(20)])).rejects.toThrow(/has been answered/);
  await expect(rover.tap('begin')).rejects.toThrow(/is not one of start/);
  await rover.tap('start');
  while (rover.view.state !== 'closed') await rover.tap('skip');
  expect(rover.view.notes).toContain('Stops: skipped');
  expect(rover.texts).toHaveLength(1);
});

test('a step with wrong ids in the config says so, and moves nothing', async () => {
  const { rover, workUntil } = begin();
  await rover.tap('distance');
  expect((await workUntil('trouble')).doubt).toMatch(/VESC 70, .* gives no readings.*the step Wheels/);
  expect(rover.sent.filter(({ control }) => control !== 'brake')).toEqual([]);
});

test('a zero that moves with the power is found, and has to be found again', async () => {
  const { rover, workUntil } = begin();
  const id = rover.truth.drive.modules.BL.steer_id;
  rover.node.publish(topics.simFault, { type: 'zero_shift', id, value: 12 });
  expect((await workUntil('zero-lost')).doubt).toContain(
    `VESC ${id} moved by ${12 * rover.truth.drive.steering.ratio}°`,
  );
  await rover.tap('pause');
  expect(rover.view.steps.find((step) => step.id === 'steering')!.status).toBe('open');
});

test('with the settings skipped, the time-out is not passed as proven', async () => {
  const { rover, workUntil } = begin('drive: { type: differential }');
  await workUntil('confirm-settings');
  await rover.tap('skip');
  expect((await workUntil('bad-timeout')).doubt).toMatch(/is 1000 ms, with a brake of 0 A/);
});

test('a lifted wheel that a hand turns does not push back, and one on a slope is held', async () => {
  const { rover, workUntil } = begin('', { slope_deg: 12 });
  await workUntil('zero');
  const since = rover.sent.length;
  await rover.hand({ type: 'roll', wheel: 'FL', deg: 90 });
  await rover.wait(1000);
  expect(rover.sent.slice(since).find(({ control }) => control !== 'brake')).toBeUndefined();

  await rover.tap('distance');
  await workUntil('distance');
  await rover.wait(3000);
  await rover.hand({ type: 'mark' });
  await rover.wait(3000);
  expect(Math.abs(rover.body().from_mark.ahead_m)).toBeLessThan(0.005);
});

test('a nudge under the e-stop says why nothing moved', async () => {
  const { rover, workUntil } = begin();
  await workUntil('drive-by-hand');
  await rover.tap('nudge');
  await workUntil('nudge');
  await rover.estop(true);
  await rover.hold('nudge');
  expect(rover.view).toMatchObject({
    state: 'nudge',
    doubt: expect.stringContaining('e-stop set by gamepad'),
  });
});

test('a step starts again if the CAN driver has lost its sums', async () => {
  const { rover, workUntil } = begin();
  await workUntil('drive-by-hand');
  void rover.node.call(requests.openBench, { ids: [] });
  await rover.wait(1500);
  expect(rover.view.doubt).toMatch(/CAN driver was away/);
  await rover.tap('again');
  await workUntil('confirm-settings');
});

test('two VESCs for one place are questioned, and the later answer can replace the earlier', async () => {
  const { rover, workUntil } = begin();
  const { FL, FR } = rover.truth.drive.modules;
  await workUntil('drive-by-hand');
  await rover.hand({ type: 'roll', wheel: 'FR', deg: 180 });
  await rover.tap('done');
  await rover.tap('nudge');
  await rover.tap(`vesc-${FL.drive_id}`);
  expect((await workUntil('two-for-one')).doubt).toContain(`VESC ${FR.drive_id} as the front left drive`);
  await rover.tap('replace');
  const { wheels } = await workUntil('confirm-settings');
  expect(wheels.slice(0, 2)).toMatchObject([{ drive_id: FL.drive_id }, { drive_id: FR.drive_id }]);
});

test('an IMU that disagrees with the spin is questioned, and can be switched off', async () => {
  const { rover, user, workUntil } = begin('drive: { type: differential }');
  rover.node.every(20, () => {
    const degPerS = (rover.world.twist.omega * 180) / Math.PI;
    rover.node.publish(topics.imu, { angular_velocity: { y: -degPerS } });
  });
  expect((await workUntil('doubt-imu')).doubt).toMatch(/IMU turned \d{5}° about its −y axis/);
  await rover.tap('off');
  await user.work();
  expect(rover.config.odometry.use_imu).toBe(false);
});

test('a file that was edited meanwhile is not overwritten', async () => {
  const { rover, user, workUntil } = begin('drive: { type: differential }\n');
  await workUntil('confirm-save');
  rover.texts.push(`${rover.texts[0]}safety: { hot_c: 70 } # new\n`);
  await rover.tap('save');
  expect(rover.view.doubt).toMatch(/edited the file meanwhile/);
  await user.work();
  expect(rover.texts.at(-1)).toMatch(/wheel_radius.*hot_c: 70 } # new/s);
});

test('each save keeps the old file under a name of its own, and its mode', () => {
  const folder = tempDir();
  const path = join(folder, 'rover.yaml');
  writeFileSync(path, 'first');
  chmodSync(path, 0o664);
  const file = fileOnDisk(path, '');
  expect([file.write('second'), file.write('third')]).toEqual(['rover.yaml.1.bak', 'rover.yaml.2.bak']);
  const texts = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(texts).toEqual(['third', 'first', 'second']);
  expect(statSync(path).mode & 0o777).toBe(0o664);
});

test('with Wheels skipped, nothing offers to spin a motor until the user has vouched for the ids', async () => {
  const { rover, workUntil } = begin();
  const { modules } = rover.truth.drive;
  const swapped = Object.entries(modules).map(([corner, { drive_id, steer_id }]) => [
    corner,
    { drive_id: steer_id, steer_id: drive_id },
  ]);
  rover.texts.push(JSON.stringify({ drive: { modules: Object.fromEntries(swapped) } }));
  rover.restart();
  await rover.wait(100);
  await rover.tap('stops');
  expect((await workUntil('unconfirmed-ids')).holds).toEqual([]);
  await rover.tap('confirm');
  await workUntil('drive-by-hand');
  expect(rover.sent.filter(({ control }) => control !== 'brake')).toEqual([]);
});

test('a saved set-up no longer counts once the old config is back', async () => {
  const { rover, user } = begin();
  await user.work();
  rover.restart();
  await rover.wait(100);
  expect(rover.view.steps[0].status).toBe('done');
  rover.texts.push(rover.texts[0]);
  rover.restart();
  await rover.wait(100);
  expect(new Set(rover.view.steps.map(({ status }) => status))).toEqual(new Set(['open']));
});
