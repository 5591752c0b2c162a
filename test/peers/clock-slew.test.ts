import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, sleep, Stack, tempDir, until } from '../harness/index.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';

const PRELOAD = `--import=${join(ROOT, 'test', 'harness', 'clock-slew.js')}`;

test.each([
  ['gamepad', -250, 'the embedded broker, with logins'],
  ['swerve-ik', 250, 'Mosquitto'],
])("a pad still drives after %s's clock has slewed by %d ms, on %s", async (slewed, ms, broker) => {
  const pad = new FifoPad(tempDir()).plug();
  const withLogins = broker !== 'Mosquitto';
  const stack = await Stack.start({
    services: [],
    broker: withLogins ? 'embedded' : 'mosquitto',
    config: { gamepad: pad.config, broker: { require_login: withLogins } },
  });
  onTestFinished(() => stack.stop().then(() => pad.unplug()));
  for (const [service, login] of Object.entries({ 'swerve-ik': 'swerve-ik', gamepad: 'operator' })) {
    await stack.run(service, [], {
      SWERVEBUS_LOGIN_FILE: withLogins ? join(stack.dir, 'state', 'logins', login, 'login.json') : undefined,
      ...(service === slewed && { NODE_OPTIONS: PRELOAD, SLEW_MS: String(ms) }),
    });
  }
  const { probe, processes } = stack;
  await probe.next('swerve_FL');

  processes[slewed].signal('SIGUSR2');
  await processes[slewed].printed(/has slewed/);
  await until(async () => {
    pad.rest();
    await sleep(100);
    pad.set({ leftY: 1 });
    await sleep(200);
    return probe.last('swerve_FL').data[0] === 1;
  }, 'the pad to drive');
  expect(new Set(probe.all('swerve').map(({ json }) => json.meta.source)).size).toBe(1);
  expect(processes.gamepad.stderr + processes['swerve-ik'].stderr).not.toContain('waiting for the broker');
});
