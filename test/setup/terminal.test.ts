import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { aptInstall, BIN, PATIENT, Process, PRODUCT_NODE, sleep, tempDir, up } from '../harness/index.ts';

test('in a terminal with a login, a key nudges only while it repeats, and Space is the e-stop', async () => {
  aptInstall('bsdutils');
  const folder = tempDir();
  const config = join(folder, 'rover.yaml');
  writeFileSync(config, JSON.stringify({ ...PATIENT, broker: { require_login: true } }));
  const rover = await up(['--scramble', '--seed', '2', '--config', config], { SWERVEBUS_STATE_DIR: folder });
  onTestFinished(() => rover.stop());
  const line = `'${PRODUCT_NODE}' '${BIN}' setup; echo "code $?"`;
  const terminal = new Process('script', ['-qc', line, '/dev/null'], {
    MQTT_URL: rover.mqttUrl,
    SWERVEBUS_LOGIN_FILE: join(folder, 'logins', 'operator', 'login.json'),
  });
  const type = (keys: string) => terminal.child.stdin!.write(keys);
  const answer = (question: RegExp, keys: string) => terminal.printed(question).then(() => type(keys));

  await answer(/1 +Start/, '1\r');
  await answer(/LIFT THE ROVER/, '7\r');
  await answer(/not one of the choices/, '1\r');
  await answer(/ROLL THE FRONT LEFT WHEEL.*>\[FL\]</s, '2\r');
  await answer(/WHICH VESC MAY BE NUDGED/, '1\r');
  await answer(/hold j +Nudge/, '');
  await sleep(1000);
  type('j');
  await sleep(1000);
  expect(rover.probe.all('setup/hold')).toEqual([]);

  const repeating = setInterval(() => type('j'), 30);
  await terminal.printed(/WHICH WHEEL MOVED/).finally(() => clearInterval(repeating));
  expect(rover.probe.all('setup/hold')[0].json.move).toMatchObject({ type: 'nudge', reach: 'short' });

  type(' ');
  await answer(/E-STOP/, 'pause\r');
  await expect.poll(() => rover.probe.last('setup/state').state).toBe('closed');
  type('\x03');
  await terminal.printed(/code 0/);
});
