import { expect, it } from 'vitest';
import { watchForStalls } from './stall.ts';

it('holds a stall against a command, and not against a request that may be older', () => {
  let now = 0;
  let tick = () => {};
  const stalled = watchForStalls({ now: () => now, every: (_, run) => ((tick = run), () => {}) });
  now = 300;
  expect([stalled(100), stalled(1000)]).toEqual([true, false]);
  for (; now < 420; now += 20) tick();
  expect(stalled(100)).toBe(false);
  now += 1500;
  expect([stalled(100), stalled(1000)]).toEqual([true, true]);
});
