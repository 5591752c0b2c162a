// What users stored or wrote against a release keeps working. The files under released/ never change;
// a release that changes a format adds a folder.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { loadConfig } from '@swervebus/config';
import { allTopics, requests } from '@swervebus/messages';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { cli, ROOT, Stack, tempDir } from '../harness/index.ts';
import { SettingsBench } from '../rigs/settings-bench.ts';

const RELEASES = join(import.meta.dirname, 'released');

describe.each(readdirSync(RELEASES))('from release %s', (release) => {
  const file = (name: string) => join(RELEASES, release, name);
  const copyOfState = () => {
    const dir = tempDir();
    cpSync(file('state'), dir, { recursive: true });
    return { SWERVEBUS_STATE_DIR: dir };
  };

  test('the exports, commands and topics are still there', async () => {
    const names = JSON.parse(readFileSync(file('names.json'), 'utf8'));
    expect(Object.keys(await import(join(ROOT, 'dist', 'index.js')))).toEqual(
      expect.arrayContaining(names.exports),
    );
    expect((await cli(['--help'])).stdout.match(/(?<=^ {2})\S+/gm)).toEqual(
      expect.arrayContaining(names.commands),
    );
    expect(allTopics.map(({ pattern }) => pattern)).toEqual(expect.arrayContaining(names.topics));
  });

  test('a config that spells out every default opens whole', () => {
    expect(loadConfig(file('config.yaml'))).toMatchObject(parse(readFileSync(file('config.yaml'), 'utf8')));
  });

  test('the e-stop, who set it, and the pose come back', async () => {
    const stack = await Stack.start({
      broker: 'embedded',
      services: ['can-driver', 'odometry'],
      variables: copyOfState(),
    });
    onTestFinished(() => stack.stop());
    await expect
      .poll(() => stack.probe.last('safety/state'))
      .toMatchObject({ estop: true, estop_by: 'gamepad@base' });
    expect(stack.probe.all('safety/estop')).toMatchObject([{ text: '{"data":true}', retained: true }]);
    await expect.poll(() => stack.probe.last('odom')?.pose.pose.position).toMatchObject({ x: 12.5, y: -3 });
  });

  test('a login keeps its password', async () => {
    const { stdout } = await cli(['login', 'show', 'winch', '--json'], copyOfState());
    expect(JSON.parse(stdout)).toMatchObject({ username: 'winch', password: 'only-for-this-test' });
  });

  test("a recording opens, and today's services still do what it shows", async () => {
    const recording = join(tempDir(), 'drive.mcap');
    writeFileSync(recording, gunzipSync(readFileSync(file('drive.mcap.gz'))));
    const { compared, differences } = JSON.parse(
      (await cli(['replay', recording, '--verify', '--json'])).stdout,
    );
    expect(differences).toEqual([]);
    // It holds two seconds of driving at 20 Hz, and each command gives 8 wheel values and 8 motor values.
    expect(compared).toBeGreaterThan(2 * 20 * 16);
  });
});

test("from release 0.2, the latch's number, the VESCs that were heard and who was shut out come back", async () => {
  const dir = tempDir();
  cpSync(join(RELEASES, '0.2', 'state'), dir, { recursive: true });
  const stack = await Stack.start({ services: ['can-driver'], variables: { SWERVEBUS_STATE_DIR: dir } });
  onTestFinished(() => stack.stop());
  await expect.poll(() => stack.probe.last('safety/state')?.silent).toHaveLength(8);
  const [first] = stack.probe.all('safety/state');
  expect(first?.json.shut_out).toEqual([{ topic: 'cmd_vel', sender: 'nav2', target: 'wheels' }]);
  expect(first?.json.latch).toBeGreaterThanOrEqual(7);
});

test("from release 0.2, a backup of a VESC's settings goes back", async () => {
  const backup = JSON.parse(readFileSync(join(RELEASES, '0.2', 'vesc-backup.json'), 'utf8'));
  const bench = new SettingsBench();
  expect((await bench.call(requests.restoreVesc, { backup })).vescs).toMatchObject([{ outcome: 'changed' }]);
  expect(bench.appBlock(70).toString('hex')).toBe(backup.app_block);
});
