import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
import { DRIVE_SERVICES, Stack } from '../harness/index.ts';

test('running services put back the presence and state that someone deletes', async () => {
  const stack = await Stack.start({ services: [...DRIVE_SERVICES, 'odometry'] });
  onTestFinished(() => stack.stop());
  await stack.run('swerve-ik');
  const explorer = await connectAsync(stack.url);
  onTestFinished(() => explorer.endAsync());
  const retained = async () => {
    const found: string[] = [];
    explorer.removeAllListeners('message');
    explorer.on('message', (topic, payload, { retain }) => {
      if (retain) found.push(topic.includes('/status/') ? `${topic} ${payload.toString()}` : topic);
    });
    await explorer.subscribeAsync('rover/#');
    await explorer.unsubscribeAsync('rover/#');
    return found.toSorted();
  };
  await expect.poll(async () => (await retained()).join()).toMatch(/"active":false/);
  const before = await retained();
  expect(before).toEqual(expect.arrayContaining(['rover/safety/state', 'rover/robot_description']));

  for (const line of before) await explorer.publishAsync(line.split(' ')[0]!, '', { retain: true, qos: 1 });
  await expect.poll(retained).toEqual(before);

  // As the will of an earlier connection does, when it comes late.
  for (const line of before.filter((each) => each.includes('/status/')))
    await explorer.publishAsync(line.split(' ')[0]!, '{"online":false}', { retain: true, qos: 1 });
  await expect.poll(retained).toEqual(before);
});
