import { expect, test } from 'vitest';
import {
  countsToRad,
  erpmToRadPerSec,
  radPerSecToErpm,
  steeringAngleDeg,
  steeringPosition,
  Tachometer,
  wheelDegToRad,
} from './index.ts';

const gearing = { gearRatio: 6, polePairs: 7, inverted: false };

test('42 electrical turns are one turn of a wheel behind 7 pole pairs and 6:1', () => {
  expect(erpmToRadPerSec(42 * 60, gearing)).toBeCloseTo(2 * Math.PI);
  expect(radPerSecToErpm(2 * Math.PI, { ...gearing, inverted: true })).toBeCloseTo(-42 * 60);
  expect(countsToRad(42 * 6, gearing)).toBeCloseTo(2 * Math.PI);
});

test('steering is angle / 4 + 180, with offset and inversion', () => {
  const plain = { ratio: 4, center: 180, offsetDeg: 0, inverted: false };
  const mounted = { ...plain, offsetDeg: 8, inverted: true };
  expect([steeringPosition(-90, plain), steeringPosition(40, mounted)]).toEqual([157.5, 168]);
  expect([steeringAngleDeg(157.5, plain), steeringAngleDeg(168, mounted)]).toEqual([-90, 40]);
  expect(wheelDegToRad(90)).toBeCloseTo(-Math.PI / 2);
});

test.each([
  [
    'starts at zero',
    [
      [5000, 0, 0],
      [5010, 0, 20],
    ],
    10,
  ],
  [
    'wraps at 32 bits',
    [
      [2 ** 31 - 4, 0, 0],
      [-(2 ** 31) + 6, 0, 20],
    ],
    10,
  ],
  [
    'runs backwards through zero',
    [
      [4, 0, 0],
      [0, 0, 20],
      [-6, 0, 40],
    ],
    -10,
  ],
  [
    'an announced reboot',
    [
      [30, 0, 0],
      [40, 0, 20],
      [0, 1, 40],
      [5, 1, 60],
    ],
    15,
  ],
  [
    'an unannounced reboot',
    [
      [3000, 0, 0],
      [3010, 0, 20],
      [0, 0, 1500],
      [5, 0, 1520],
    ],
    15,
  ],
  [
    'a jump that no motor could make',
    [
      [0, 0, 0],
      [900_000, 0, 20],
      [900_007, 0, 40],
    ],
    7,
  ],
  [
    'travel during a silence',
    [
      [3000, 0, 0],
      [3600, 0, 1000],
    ],
    600,
  ],
])('tachometer: %s', (_, readings, total) => {
  const tachometer = new Tachometer();
  expect(readings.map(([counts, reboots, at]) => tachometer.update(counts, reboots, at)).at(-1)).toBe(total);
});
