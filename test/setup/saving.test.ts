import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, ROOT, swervebus, tempDir, up } from '../harness/index.ts';

test('outside a simulation, up saves to the config itself, and restarts with it on the same ports', async () => {
  const folder = tempDir();
  const config = join(folder, 'ours.yaml');
  writeFileSync(config, '# ours\n');
  // What an earlier start had found: the front left drive is VESC 9.
  cpSync(join(ROOT, 'test/system/released/0.2/setup.json'), join(folder, 'rover', 'setup.json'));
  const CAN_PORT = `slcan+tcp://127.0.0.1:${await freePort()}`;
  const mqttUrl = `mqtt://127.0.0.1:${await freePort()}`;
  const vescs = swervebus(['run', 'simulator'], {
    CAN_PORT,
    MQTT_URL: mqttUrl,
    SWERVEBUS_STATE_DIR: tempDir(),
  });
  onTestFinished(() => vescs.stop().then(() => {}));
  const rover = await up(['--config', config], { CAN_PORT, SWERVEBUS_STATE_DIR: folder });
  onTestFinished(() => rover.stop());

  for (const state of ['closed', 'confirm-save']) {
    await expect.poll(() => rover.probe.last('setup/state')?.state).toBe(state);
    rover.probe.publish('setup/answer/request', {
      prompt: rover.probe.last('setup/state').prompt,
      choice: 'save',
    });
  }
  await rover.process.printed(/Restarting.*rover is ready/s);
  expect(readFileSync(config, 'utf8')).toMatch(/^# ours\n.*drive_id: 9/s);
  expect(readFileSync(`${config}.1.bak`, 'utf8')).toBe('# ours\n');
  const { motors } = await (await fetch(`${rover.pageUrl}/settings.json`)).json();
  expect(motors[0]).toEqual({ id: 9, name: 'FL drive' });
  await expect.poll(() => rover.probe.last('safety/state').warnings.join()).toContain('never heard VESC 9');
});
