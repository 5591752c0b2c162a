import { makeConfig } from '@swervebus/config';
import type { Kind } from '@swervebus/messages';
import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { BusBudget, maxPayloadBytes } from './budget.ts';
import { isLarge, Pacer } from './pacer.ts';

const { limits } = makeConfig().broker;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function rig() {
  let busyMs = 0;
  const now = () => Date.now() + busyMs;
  const pacer = new Pacer(now);
  const budget = new BusBudget(limits);
  const sent: { lane: string; index: number; bytes: number; at: number }[] = [];
  const failures: unknown[] = [];
  const lane = (name: string, kind: Kind) => {
    const own = pacer.lane({ kind, budget, turn: (run) => run(), fail: (error) => failures.push(error) });
    let count = 0;
    return (bytes: number, takesMs = 0) => {
      const index = count++;
      const handle = () => {
        busyMs += takesMs;
        sent.push({ lane: name, index, bytes, at: now() });
        return bytes;
      };
      own.push({ large: isLarge(kind, bytes), handle });
    };
  };
  const indexes = (name: string) => sent.filter((each) => each.lane === name).map(({ index }) => index);
  return { lane, sent, failures, indexes };
}

it('reads only the newest of the frames that had to wait, and takes nothing from an IMU for them', () => {
  const { lane, indexes } = rig();
  const [camera, imu] = [lane('camera', 'measurement'), lane('imu', 'measurement')];
  for (let tick = 0; tick < 10; tick++) {
    camera(1_000_000);
    imu(500);
    vi.advanceTimersByTime(5);
  }
  vi.advanceTimersByTime(1000);
  expect([indexes('camera'), indexes('imu').length]).toEqual([[0, 9], 10]);
});

it('ends a turn by time, while a command goes through at once', () => {
  const { lane, indexes } = rig();
  const [scan, cmdVel] = [lane('scan', 'measurement'), lane('cmd_vel', 'command')];
  for (let count = 0; count < 50; count++) scan(100, 2);
  cmdVel(100, 2);
  expect(indexes('scan').length).toBeLessThan(6);
  expect(indexes('cmd_vel')).toEqual([0]);
  vi.advanceTimersByTime(200);
  expect(indexes('scan')).toHaveLength(50);
});

it('keeps the last of a flood of commands, and says that others were dropped', () => {
  const { lane, indexes, failures } = rig();
  const cmdVel = lane('cmd_vel', 'command');
  for (let count = 0; count < 1000; count++) cmdVel(100);
  vi.advanceTimersByTime(100);
  expect(indexes('cmd_vel').at(-1)).toBe(999);
  expect(indexes('cmd_vel').length + failures.length).toBe(1000);
});

it('never sends so much that the broker pauses the connection, and keeps each lane in order', () => {
  const burst = fc.record({
    lane: fc.nat(2),
    bytes: fc.oneof(fc.nat(2000), fc.nat(maxPayloadBytes(limits))),
    count: fc.integer({ min: 1, max: 300 }),
    pauseMs: fc.nat(100),
  });
  const property = fc.property(fc.array(burst, { maxLength: 12 }), (bursts) => {
    const { lane, sent, indexes } = rig();
    const lanes = [lane('0', 'command'), lane('1', 'measurement'), lane('2', 'state')];
    for (const { lane: index, bytes, count, pauseMs } of bursts) {
      for (let each = 0; each < count; each++) lanes[index]?.(index === 0 ? bytes % 8192 : bytes);
      vi.advanceTimersByTime(pauseMs);
    }
    vi.clearAllTimers();
    // docs/broker.md: 10,000 a second with a burst of 2000, and each KiB counts as one more.
    let [credit, last] = [2000, 0];
    for (const { bytes, at } of sent) {
      credit = Math.min(2000, credit + (at - last) * 10) - 1 - bytes / 1024;
      last = at;
      if (credit <= 0) return false;
    }
    return ['0', '1', '2'].every((name) =>
      indexes(name).every((index, at, all) => index > (all[at - 1] ?? -1)),
    );
  });
  expect(fc.check(property, { seed: 15, numRuns: 40 }).counterexample).toBeNull();
});
