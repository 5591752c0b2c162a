import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { lastAtOrBefore } from './search.ts';
import { step } from './segment.ts';
import { Track } from './track.ts';

const near = (position: number, velocity: number, acceleration: number) => ({
  position: expect.closeTo(position, 6),
  velocity: expect.closeTo(velocity, 6),
  acceleration: expect.closeTo(acceleration, 6),
});

describe('segments', () => {
  const move = (given: object) =>
    Track.through([
      { time: 1, position: 0, ...given },
      { time: 3, position: 1, ...given },
    ]);

  it('are linear between positions', () => {
    expect(move({}).at(1.5)).toEqual(near(0.25, 0.5, 0));
  });

  it('are cubic with velocities: 3s² − 2s³ from rest to rest', () => {
    expect(move({ velocity: 0 }).at(1.5)).toEqual(near(0.15625, 0.5625, 0.75));
  });

  it('are quintic with accelerations: 10s³ − 15s⁴ + 6s⁵ from rest to rest', () => {
    const expected = near(0.103515625, 0.52734375, 1.40625);
    expect(move({ velocity: 0, acceleration: 0 }).at(1.5)).toEqual(expected);
  });

  it('take the lower order when only one end gives more', () => {
    const track = Track.through([
      { time: 0, position: 0, velocity: 9, acceleration: 9 },
      { time: 2, position: 1 },
    ]);
    expect(track.at(1)).toEqual(near(0.5, 0.5, 0));
  });

  it('meet both ends, whatever they are', () => {
    const value = fc.double({ min: -5, max: 5, noNaN: true });
    const end = fc.record({ position: value, velocity: value, acceleration: value });
    const duration = fc.double({ min: 0.5, max: 10, noNaN: true });
    const property = fc.property(end, end, duration, (from, to, time) => {
      const track = Track.through([
        { ...from, time: 0 },
        { ...to, time },
      ]);
      expect(track.at(0)).toEqual(near(from.position, from.velocity, from.acceleration));
      expect(track.at(time - 1e-11)).toEqual(near(to.position, to.velocity, to.acceleration));
    });
    fc.assert(property, { seed: 1 });
  });

  it('give the next point at once with no interpolation', () => {
    const track = Track.through(
      [
        { time: 0, position: 0 },
        { time: 1, position: 4 },
        { time: 2, position: 7 },
      ],
      step,
    );
    expect([0, 0.9, 1, 5].map((time) => track.at(time).position)).toEqual([4, 4, 7, 7]);
  });
});

describe('a track', () => {
  it('stands still after its last knot, even one that was moving', () => {
    const track = Track.through([
      { time: 0, position: 0, velocity: 1 },
      { time: 1, position: 1, velocity: 1 },
    ]);
    expect(track.at(60)).toEqual(near(1, 0, 0));
  });

  it('brakes evenly over v²/2a', () => {
    const track = Track.stopping({ position: 1, velocity: -2, acceleration: 0 }, 10, 0.5);
    expect(track.at(10.25)).toEqual(near(0.625, -1, 4));
    expect(track.at(11)).toEqual(near(0.5, 0, 0));
  });

  it('can be sampled in any order', () => {
    const squares = Array.from({ length: 99 }, (_, index) => ({
      time: index + 1,
      position: (index + 1) ** 2,
    }));
    const track = Track.through([{ time: 0, position: 0 }, ...squares]);
    expect([50, 3, 3, 98, 0].map((time) => track.at(time).position)).toEqual([2500, 9, 9, 9604, 0]);
  });
});

it('finds a time among a million with 42 looks, and one near the guess with 8', () => {
  let looks = 0;
  const times = new Proxy<ArrayLike<number>>(
    { length: 1_000_000 },
    { get: (target, key) => (key === 'length' ? target.length : (looks++, Number(key))) },
  );
  expect(lastAtOrBefore(times, 765_432.1)).toBe(765_432);
  expect(looks).toBeLessThanOrEqual(42);
  looks = 0;
  expect(lastAtOrBefore(times, 500_005, 500_000)).toBe(500_005);
  expect(looks).toBeLessThanOrEqual(8);
  expect(lastAtOrBefore(times, -1)).toBe(-1);
});

it('finds what a plain scan finds, whatever the guess', () => {
  const property = fc.property(
    fc.array(fc.nat(30)),
    fc.integer({ min: -1, max: 31 }),
    fc.nat(12),
    (values, time, guess) => {
      const times = values.toSorted((a, b) => a - b);
      expect(lastAtOrBefore(times, time, guess)).toBe(times.findLastIndex((each) => each <= time));
    },
  );
  fc.assert(property, { seed: 5, numRuns: 500 });
});
