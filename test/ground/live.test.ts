// The built services as processes. These wait for conditions, and leave the figures to the tests in virtual time.
import { expect, onTestFinished, test } from 'vitest';
import { liveRover } from './live.ts';
import { scenario } from './scenario.ts';

const PATIENT = { safety: { command_timeout_ms: 2000, vesc_timeout_ms: 5000 } };
const SOON = { timeout: 40_000 };

test('it crawls, holds against a push under the e-stop, and yields once the hold is lifted', async () => {
  const { world, stack, stop } = await liveRover(scenario(6), PATIENT);
  onTestFinished(stop);
  const controls = () => world.wheels.map(({ drive }) => drive.command?.control);
  stack.probe.stream('cmd_vel', { linear: { x: 0.1 } });
  await expect.poll(() => world.pose.x, SOON).toBeGreaterThan(0.1);
  stack.probe.stopStreams();

  stack.probe.publish('safety/estop', { data: true });
  await stack.probe.next('safety/state', ({ estop }) => estop);
  world.push = [-80, 0];
  await expect.poll(() => controls().includes('handbrake') && world.speed < 0.001, SOON).toBe(true);

  expect((await stack.cli('hold', 'lift', '100')).stdout).toContain('lifted for 100 s');
  const held = world.pose.x;
  await expect.poll(() => held - world.pose.x, SOON).toBeGreaterThan(0.02);
  expect(controls()).toEqual(['brake', 'brake', 'brake', 'brake']);
  expect((await stack.cli('hold', 'restore')).stdout).toContain('the hold is back');
  await expect.poll(controls, SOON).toContain('handbrake');
  expect((await stack.cli('hold', 'lift', '601')).stderr).toContain('from 0 to 600');
});
