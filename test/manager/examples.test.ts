import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { cli, ROOT, tempDir, up, type Probe } from '../harness/index.ts';
import { near, PATIENT } from './rig.ts';

/** The arguments of each command in the comment at the top of an example's parameter file. */
function commandsOf(example: string): string[][] {
  const [comment = ''] = readFileSync(join(ROOT, 'config', example, 'controllers.yaml'), 'utf8').split(
    '\n\n',
  );
  return comment
    .replaceAll('\\\n#', '')
    .split('\n')
    .map((line) => [...line.matchAll(/'([^']*)'|\S+/g)].map(([word, quoted]) => quoted ?? word).slice(2));
}

const arrival = (probe: Probe, wanted: number[]) =>
  probe.next(
    'joint_states',
    ({ name, position }) => name[0] === 'shoulder' && near(position, wanted),
    20_000,
  );

test.each<[string, string, (probe: Probe) => Promise<unknown>]>([
  ['arm', 'position_controller', (probe) => arrival(probe, [0.5, -1])],
  [
    'ackermann',
    'car',
    (probe) =>
      probe.next('car/odometry', ({ pose: { pose } }) => pose.position.x > 1 && pose.position.y > 0.1),
  ],
  ['rover-arm', 'arm_controller', (probe) => arrival(probe, [0.6, -1])],
])('config/%s runs by the commands in its own comment', async (example, controller, moved) => {
  const [[verb, ...flags] = [], publish = []] = commandsOf(example);
  expect(verb).toBe('up');
  // The example's config, if it has one, with time-outs for a busy machine.
  const own = flags.includes('--config') ? readFileSync(flags[flags.indexOf('--config') + 1]!, 'utf8') : '';
  const config = join(tempDir(), 'rover.yaml');
  writeFileSync(config, own + stringify(PATIENT));
  const running = await up([...flags, '--config', config]);
  onTestFinished(() => running.stop());
  await expect
    .poll(() => running.probe.last('controller_manager/activity')?.controllers)
    .toContainEqual(expect.objectContaining({ name: controller, state: { id: 3, label: 'active' } }));

  const [published] = await Promise.all([cli(publish, { MQTT_URL: running.mqttUrl }), moved(running.probe)]);
  expect(published).toMatchObject({ code: 0, stderr: '' });
  expect(running.process.stderr).not.toContain('no effect');
});
