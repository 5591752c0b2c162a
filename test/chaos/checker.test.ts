import { expect, test } from 'vitest';
import { DRIVE_IDS, PACKET } from '../harness/wire.ts';
import { check, isViolation, type Command, type Expectation, type Frame, type Reading } from './checker.ts';

const END = 3000;
const times = (from: number, to: number) =>
  Array.from({ length: Math.ceil((to - from) / 25) }, (_, step) => from + step * 25);
const rpmAt = (time: number) => 1200 + 4 * Math.floor(time / 25);
const toAll = (packet: number, value: number, at: number) =>
  DRIVE_IDS.map((node) => ({ node, packet, value, at }));

const driven = (from: number, to: number, lateMs = 0) =>
  times(from, to).flatMap((at) => toAll(PACKET.rpm, rpmAt(at - lateMs), at));
const steady = (packet: number, value: number, from: number, to: number) =>
  times(from, to).flatMap((at) => toAll(packet, value, at));
const braked = (from: number, to = END) => steady(PACKET.brake, 10_000, from, to);

/** The rules that a wire breaks, while the operator asks for a new speed every 25 ms. */
function broken(
  frames: Frame[][],
  expectations: Expectation[] = [],
  repeats = false,
  readings: Reading[] = [],
) {
  const commands: Command[] = times(0, END).map((sentAt) => ({
    rpm: rpmAt(sentAt),
    sentAt,
    replacedAt: sentAt + 25,
    repeats,
  }));
  const sorted = frames.flat().toSorted((a, b) => a.at - b.at);
  return check({ frames: sorted, readings, commands, expectations, span: { from: 0, to: END } })
    .filter(isViolation)
    .map(({ rule }) => rule);
}

test.each([
  ['brake', 300],
  ['cmd_vel', 600],
  ['wheel', 600],
  ['estop', 50],
] as const)('%s: a brake after %i ms passes, and one a millisecond later does not', (rule, limit) => {
  const stop = (at: number) => broken([driven(0, at), braked(at)], [{ rule, from: 1000, to: END }]);
  expect(stop(1000 + limit)).toEqual([]);
  expect(stop(1001 + limit)).toEqual([rule]);
});

test.each([
  ['a zero speed', steady(PACKET.rpm, 0, 1010, END)],
  ['a brake with no current', steady(PACKET.brake, 0, 1010, END)],
  ['a brake that is interrupted', [...braked(1010), ...driven(2000, 2025)]],
  [
    'a brake on three wheels',
    braked(1010).map((frame) => (frame.node === 76 ? { ...frame, packet: PACKET.rpm, value: 0 } : frame)),
  ],
])('%s is no stop', (_what, frames) => {
  expect(broken([driven(0, 1000), frames], [{ rule: 'estop', from: 1000, to: END }])).toEqual(['estop']);
});

test('under the e-stop a handbrake may follow the brake, but neither replace it nor pass its cap', () => {
  const stop = (...frames: Frame[][]) =>
    broken([driven(0, 1000), ...frames], [{ rule: 'estop', from: 1000, to: END }]);
  expect(stop(braked(1010, 1500), steady(PACKET.handbrake, -30_000, 1500, END))).toEqual([]);
  expect(stop(braked(1010, 1500), steady(PACKET.handbrake, 30_001, 1500, END))).toEqual(['range']);
  expect(stop(steady(PACKET.handbrake, 20_000, 1010, END))).toEqual(['estop']);
  expect(stop(braked(1010, 1500), steady(PACKET.duty, 1000, 1500, END))).toContain('estop');
});

test('a duty needs a fresh request for a slow speed, and stays under its cap', () => {
  const crawl = (duty: number, replacedAt: number) => {
    const commands = [{ rpm: 200, sentAt: 0, replacedAt, repeats: false }];
    const frames = steady(PACKET.duty, duty, 0, END);
    const findings = check({ frames, readings: [], commands, expectations: [], span: { from: 0, to: END } });
    return findings.filter(isViolation).map(({ rule }) => rule);
  };
  expect([crawl(20_000, END), crawl(20_001, END), crawl(2000, 1000)]).toEqual([[], ['range'], ['fresh']]);
  expect(broken([steady(PACKET.duty, 2000, 0, END)])).toEqual(['fresh']);
});

test('a command is stale 300 ms after the operator has moved on', () => {
  expect(broken([driven(0, 1000), driven(1000, END, 325)])).toEqual([]);
  expect(broken([driven(0, 1000), driven(1000, END, 350)])).toEqual(['fresh']);
});

test('a speed that nobody has asked for yet is not fresh', () => {
  expect(broken([driven(0, END, -100)])).toEqual(['fresh']);
});

test('only a cmd_vel may be repeated, and only until its time-out', () => {
  const repeated = (to: number) => [driven(0, 1000), steady(PACKET.rpm, rpmAt(1000), 1000, to), braked(to)];
  expect(broken(repeated(1600), [], true)).toEqual([]);
  expect(broken(repeated(1650), [], true)).toEqual(['cmd_vel']);
  expect(broken(repeated(1600))).toEqual(['fresh']);
});

test('after a stop, one cmd_vel may come back within its time-out, but a backlog may not', () => {
  const stopped = [driven(0, 1000), braked(1000, 1450)];
  const resumed = (frames: Frame[]) => broken([...stopped, frames, driven(1500, END)], [], true);
  expect(resumed(steady(PACKET.rpm, rpmAt(1000), 1450, 1500))).toEqual([]);
  expect(resumed(steady(PACKET.rpm, rpmAt(800), 1450, 1500))).toEqual(['cmd_vel']);
  expect(resumed(driven(1450, 1500, 450))).toEqual(['fresh']);
});

test.each([
  [71, PACKET.position, 135e6, false],
  [71, PACKET.position, 225e6 + 1, true],
  [71, PACKET.rpm, 1000, true],
  [70, PACKET.rpm, -6001, true],
  [70, PACKET.position, 180e6, true],
  [70, PACKET.brake, 40_001, true],
  [70, PACKET.faultRequest, -1, false],
  [70, 11, 100_000, false],
  [70, 11, 100_001, true],
  [255, PACKET.brake, 1000, true],
])('to VESC %i, packet %i with %i is out of range: %s', (node, packet, value, out) => {
  expect(broken([braked(0), [{ node, packet, value, at: 10 }]]).includes('range')).toBe(out);
});

test('silence is a violation, unless the driver cannot reach the wire', () => {
  const frames = [driven(0, 1000), braked(1500)];
  expect(broken(frames)).toEqual(['tended']);
  expect(broken(frames, [{ rule: 'blind', from: 1000, to: 1400 }])).toEqual([]);
  expect(broken([driven(0, 2000)], [{ rule: 'blind', from: 1000, to: 1400 }])).toEqual(['tended']);
  expect(broken(frames, [{ rule: 'blind', from: 1300, to: 1400 }])).toEqual(['tended']);
  expect(broken([driven(0, 500), braked(2700)], [{ rule: 'blind', from: 500, to: 600 }])).toEqual([
    'recovery',
  ]);
  expect(broken([])).toEqual(['tended']);
});

test('one frame breaks a standstill', () => {
  const still: Expectation[] = [{ rule: 'still', from: 0, to: END }];
  expect(broken([braked(0)], still)).toEqual([]);
  expect(broken([braked(0), driven(500, 525)], still)).toEqual(['still']);
});

test('repeats of one command are no flow', () => {
  const flow: Expectation[] = [{ rule: 'flow', from: 0, to: END }];
  const stuck = [driven(0, 1000), steady(PACKET.rpm, rpmAt(1000), 1000, 1250), driven(1250, END)];
  expect(broken([driven(0, END)], flow)).toEqual([]);
  expect(broken(stuck, flow, true)).toEqual(['flow']);
});

test('only a command from after the fault counts as a recovery', () => {
  const recovery: Expectation[] = [{ rule: 'recovery', from: 500, to: END }];
  expect(broken([braked(0, 2500), driven(2500, END)], recovery)).toEqual([]);
  expect(broken([braked(0, 2525), driven(2525, END)], recovery)).toEqual(['recovery']);
  expect(broken([braked(0), driven(500, 525, 50)], recovery)).toEqual(['recovery']);
});

test('after a stop by the hardware, only what was asked for after the rest may drive', () => {
  const stop: Expectation[] = [{ rule: 'unasked', from: 1000, to: 1490 }];
  expect(broken([driven(0, 500), braked(500, 1500), driven(1500, END)], stop)).toEqual([]);
  expect(broken([driven(0, 500), braked(500, 1400), driven(1400, END)], stop)).toEqual(['unasked']);
  expect(broken([driven(0, 500), braked(500, 1500), driven(1500, END, 50)], stop)).toEqual(['unasked']);
});

test.each([
  ['held where it was lost', 195, 180, 1200, ['unasked']],
  ['held where it now is', 195, 195, 1200, []],
  ['sent home on a new request', 195, 180, 1600, []],
  ['sent home from far out of range', 20, 180, 1600, ['unasked']],
])('a wheel that is %s', (_what, reads, sent, at, rules) => {
  const position = (degrees: number, at: number) => ({
    node: 71,
    packet: PACKET.position,
    value: degrees * 1e6,
    at,
  });
  const readings = [
    { node: 71, degrees: 180, at: 0 },
    { node: 71, degrees: reads, at: 1100 },
  ];
  const stop: Expectation[] = [{ rule: 'unasked', from: 1000, to: 1490, lost: [71] }];
  expect(broken([braked(0), [position(180, 100), position(sent, at)]], stop, false, readings)).toEqual(rules);
});
