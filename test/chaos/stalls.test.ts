import { expect, test } from 'vitest';
import { coveredMs, explains, isKeptNet } from './stalls.ts';

const late = (rule, ms: number) => ({ rule, from: 0, to: ms, ms, what: '' });
const stalls = (checkerMs: number, starvedMs: number, foreignMs: number) => ({
  checkerMs,
  starvedMs,
  pathMs: starvedMs,
  foreignMs,
});

test.each([
  ['a stall as long as the overrun', stalls(150, 0, 0), late('brake', 450), true],
  ['a shorter stall', stalls(149, 149, 1000), late('brake', 450), false],
  ['starving while others ran', stalls(0, 150, 150), late('brake', 450), true],
  ["starving under the campaign's own load", stalls(0, 500, 20), late('brake', 450), false],
  ['a stall that drops commands', stalls(100, 0, 0), late('flow', 900), true],
  [
    'any stall, for a speed that nobody asked for',
    stalls(900, 900, 900),
    { ...late('fresh', 0), ms: Infinity },
    false,
  ],
  [
    'any stall, for a rule that is no deadline',
    stalls(900, 900, 900),
    { rule: 'still', from: 0, to: 0, what: '' },
    false,
  ],
])('%s', (_what, evidence, finding, explained) => {
  expect(explains(evidence, finding)).toBe(explained);
  expect(isKeptNet(evidence, finding)).toBe(explained);
});

test('waits along the path add up for the net time alone, and those at the same time count once', () => {
  const waits = [
    [-20, 30],
    [10, 40],
    [15, 20],
    [60, 130],
  ].map(([from, to]) => ({ from, to }));
  const evidence = { ...stalls(0, 40, 1000), pathMs: coveredMs(waits, { from: 0, to: 100 }) };
  expect(evidence.pathMs).toBe(80);
  expect([explains(evidence, late('estop', 100)), isKeptNet(evidence, late('estop', 100))]).toEqual([
    false,
    true,
  ]);
});

test('a recovery that never came can be repeated, but is never kept net of a stall', () => {
  const never = { ...late('recovery', 15_000), ms: Infinity };
  expect(explains(stalls(500, 0, 0), never)).toBe(true);
  expect(isKeptNet(stalls(500, 0, 0), never)).toBe(false);
});
