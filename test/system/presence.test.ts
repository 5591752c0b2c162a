import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
import { DRIVE_SERVICES, PATIENT, Stack } from '../harness/index.ts';

test('running services put back the presence and state that someone deletes', async () => {
  const stack = await Stack.start({ services: [...DRIVE_SERVICES, 'odometry'], config: PATIENT });
  onTestFinished(() => stack.stop());
  await stack.run('swerve-ik');
  const explorer = await connectAsync(stack.url);
  onTestFinished(() => explorer.endAsync());
  const retained = async () => {
    const found: string[] = [];
    explorer.removeAllListeners('message');
    explorer.on('message', (topic, payload, { retain }) => {
      if (retain) found.push(payload.includes('"online":false') ? `${topic} offline` : topic);
    });
    await explorer.subscribeAsync('rover/#');
    await explorer.unsubscribeAsync('rover/#');
    return found.toSorted();
  };
  await expect
    .poll(async () => (await retained()).filter((topic) => topic.includes('/swerve-ik/')))
    .toHaveLength(2);
  const before = await retained();
  expect(before).toEqual(expect.arrayContaining(['rover/safety/state', 'rover/robot_description']));

  for (const topic of before) await explorer.publishAsync(topic, '', { retain: true, qos: 1 });
  await expect.poll(retained).toEqual(before);

  // As the will of an earlier connection does, when it comes late.
  for (const topic of before.filter((each) => each.includes('/status/')))
    await explorer.publishAsync(topic, '{"online":false}', { retain: true, qos: 1 });
  await expect.poll(retained).toEqual(before);
});
