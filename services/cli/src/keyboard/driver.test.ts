import { OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import { expect, test } from 'vitest';
import { KeyDriver } from './driver.ts';

function start() {
  const bus = new OfflineBus(makeConfig());
  const context = bus.add({ name: 'keys', reads: [], writes: [], start() {} });
  const [sent, times] = [[], []];
  const driver = new KeyDriver(context, { speed: 0.5, turn: 1 }, 600, ({ linear, angular }) => {
    sent.push([linear.x, linear.y, angular.z]);
    times.push(context.now());
  });
  return { driver, sent, times, wait: (ms) => bus.clock.advance(ms) };
}

test.each([
  ['o', [0.5, 0, -1]],
  ['m', [-0.5, 0, -1]],
  ['M', [-0.5, 0.5, 0]],
  ['shift-right', [0, -0.5, 0]],
])('%s asks for %j', (key, twist) => {
  const { driver, sent } = start();
  driver.press(key);
  expect(sent).toEqual([twist]);
});

test('a held key drives without a break, and stops 200 ms after its last repeat with one zero', () => {
  const { driver, sent, times, wait } = start();
  for (const pause of [500, 33, 33, 33, 199]) {
    driver.press('i');
    wait(pause);
  }
  expect(new Set(sent.map(([x]) => x))).toEqual(new Set([0.5]));
  // It was held for 798 ms, and a gap of half the 200 ms watchdog would be a break.
  const gaps = [...times.slice(1), times[0] + 798].map((at, index) => at - times[index]);
  expect(Math.max(...gaps)).toBeLessThanOrEqual(100);
  const before = sent.length;
  wait(2000);
  expect(sent.slice(before)).toEqual([[0, 0, 0]]);
});

test('a speed key stops the rover, and the speed stays within bounds', () => {
  const { driver, sent } = start();
  for (const key of `i${'w'.repeat(100)}u`) driver.press(key);
  expect(sent).toEqual([
    [0.5, 0, 0],
    [0, 0, 0],
    [10, 0, 1],
  ]);
});

test('keystrokes that waited while the process was frozen move nothing', () => {
  let now = 0;
  const sent = [];
  const timers = { now: () => now, after: () => () => {}, every: () => () => {} };
  const driver = new KeyDriver(timers, { speed: 0.5, turn: 1 }, 600, ({ linear }) => sent.push(linear.x));
  for (now of [5000, 5001]) driver.press('i');
  now = 5300;
  driver.press(',');
  expect(sent).toEqual([-0.5]);
});
