import { expect, test } from 'vitest';
import { RepeatedReleases } from './estop.ts';

/** The times, in ms, of those of one sender's messages that go on to the bus. */
function passed(...messages: [ms: number, isStop: boolean][]): number[] {
  const releases = new RepeatedReleases();
  return messages.flatMap(([ms, isStop]) => {
    if (!isStop && releases.isRepeat('button', ms)) return [];
    releases.passedOn('button', isStop, ms);
    return ms;
  });
}

test('a button that reports "not pressed" ten times a second releases only once', () => {
  expect(
    passed(...Array.from({ length: 100 }, (_, index): [number, boolean] => [100 * index, false])),
  ).toEqual([0]);
});

test('each press and release of it counts, and so does each click on a release button', () => {
  expect(passed([0, false], [100, true], [200, true], [300, false], [400, false])).toEqual([
    0, 100, 200, 300,
  ]);
  expect(passed([0, false], [5000, false])).toEqual([0, 5000]);
});
