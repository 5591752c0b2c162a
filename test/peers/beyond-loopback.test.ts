import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BIN, cli, Process, PRODUCT_NODE, tempDir } from '../harness/index.ts';

// The broker gets a network of its own, where "every address" reaches nobody, and is tried over its Unix socket.
test.each(['0.0.0.0', '[::]'])('a broker on %s asks for a login with no config at all', async (host) => {
  const dir = tempDir();
  const socket = join(dir, 'mqtt.sock');
  const broker = new Process(
    'unshare',
    ['--user', '--map-root-user', '--net', PRODUCT_NODE, BIN, 'run', 'broker'],
    {
      MQTT_URL: `mqtt://${host}:1883`,
      SWERVEBUS_SOCKET: socket,
      SWERVEBUS_STATE_DIR: dir,
    },
  );
  onTestFinished(() => broker.signal('SIGKILL'));
  await broker.printed(/"message":"ready"/);

  const publish = ['pub', 'safety/estop', '{"data":true}'];
  expect((await cli(publish, { MQTT_URL: `unix://${socket}` })).code).toBe(1);
  await broker.printed(/disconnected: writing .* needs a login/);
  const loginFile = join(dir, 'logins', 'operator', 'login.json');
  expect((await cli(publish, { MQTT_URL: `unix://${socket}`, SWERVEBUS_LOGIN_FILE: loginFile })).code).toBe(
    0,
  );
  expect(JSON.parse(readFileSync(loginFile, 'utf8')).password).toMatch(/^[0-9a-f]{32}$/);
});
