import { afterAll, beforeAll, expect, test } from 'vitest';
import { PATIENT, sleep, Stack } from '../harness/index.ts';

const REST = { data: [0, 0, -1, -1] };
let stack: Stack;

beforeAll(async () => {
  const mux = {
    topics: { keys: { topic: 'key_vel', priority: 90, timeout: 1 } },
    locks: { pause: { topic: 'pause', priority: 50 } },
  };
  stack = await Stack.start({ services: ['swerve-ik'], config: { ...PATIENT, mux } });
});
afterAll(() => stack.stop());

const idle = () => expect.poll(() => stack.probe.last('drive/state')?.source).toBe('none');

test('one stick message gives one command for each wheel, then one zero, then silence', async () => {
  const { probe } = stack;
  const since = performance.now();
  probe.publish('swerve', { data: [0, 0.5, -1, -1] });
  await probe.next('swerve_BR', ({ data }) => data[0] === 0);
  await idle();
  for (const corner of ['FL', 'FR', 'BL', 'BR']) {
    expect(probe.all(`swerve_${corner}`, since).map(({ json }) => json.data)).toEqual([
      [-0.5, -90],
      [0, -90],
    ]);
  }
});

test('a misspelt cmd_vel is refused with its field, and moves nothing', async () => {
  const { probe } = stack;
  const since = performance.now();
  probe.publish('cmd_vel', { liner: { x: 1 } });
  expect((await probe.next('errors')).json).toMatchObject({ service: 'swerve-ik', field: 'liner' });
  expect(probe.all('swerve_FL', since)).toEqual([]);
});

test('cmd_vel drives past a pad at rest, yields to a higher priority, and is stopped by a lock', async () => {
  const { probe } = stack;
  probe.stream('swerve', REST);
  probe.stream('cmd_vel', { twist: { linear: { x: 0.5 } } });
  // 0.5 m/s of the 1.496 m/s that 6000 ERPM gives.
  await probe.next('swerve_FL', ({ data }) => Math.abs(data[0] - 0.33423) < 1e-5 && data[1] === 0);
  const stopKeys = probe.stream('key_vel', { linear: { x: -0.2 } });
  await probe.next('swerve_FL', ({ data }) => data[0] < 0);
  await expect.poll(() => probe.last('drive/state').source).toBe('keys');
  stopKeys();
  probe.publish('pause', { data: true });
  await probe.next('drive/state', ({ source, locks }) => source === 'none' && locks[0] === 'pause');
  await expect.poll(() => probe.last('swerve_FL').data[0]).toBe(0);
  probe.stopStreams();
  probe.publish('pause', { data: false });
});

test('a parked rover stays parked through a restart', async () => {
  const { probe } = stack;
  for (const x of [0, 1, 0]) probe.publish('joy', { buttons: [0, 0, x] });
  await probe.next('drive/state', ({ x_lock }) => x_lock);
  await stack.processes['swerve-ik']!.stop();
  const since = performance.now();
  probe.stream('cmd_vel', { linear: { x: 0.5 } });
  await stack.run('swerve-ik');
  await probe.next('errors', ({ cause }) => cause.includes('X-lock'));
  await sleep(100);
  expect(probe.all('swerve_FL', since).filter(({ json }) => json.data[0] !== 0)).toEqual([]);
  expect(probe.last('drive/state').x_lock).toBe(true);
});
