import { describe, expect, test } from 'vitest';
import { controlsSince, figure, peak, roverFor, SEEDS, warningsOf } from './fleet.ts';
import type { GroundRover } from './rover.ts';

const estop = (rover: GroundRover) => rover.publish('safety/estop', { data: true });
const lift = (rover: GroundRover, seconds: number) => rover.publish('safety/lift_hold/request', { seconds });

/** The share of the weight on 20°, in A of one motor. The handbrake needs more than twice that. */
function loadAmps({ world }: GroundRover): number {
  const newtonsPerAmp = (1.5 * world.wheels[0].drive.flux * 42) / 0.1;
  return (world.scenario.massKg * 9.81 * Math.sin(Math.PI / 9)) / 4 / newtonsPerAmp;
}

/** m that the rover gets below the highest point that it reached. */
function rollsBack(rover: GroundRover, ms: number): number {
  let top = rover.world.pose.x;
  const fall = () => (top = Math.max(top, rover.world.pose.x)) - rover.world.pose.x;
  return peak(rover, fall, () => rover.wait(ms));
}

describe.each(SEEDS)('rover %i', (seed) => {
  // A whole minute takes long to compute, so most rovers get the seconds in which everything happens.
  const ms = seed === 1 || process.env.GROUND_SEEDS ? 60_000 : 5000;

  test('it stays on 20° at rest', () => {
    const rover = roverFor(seed, { slopeDeg: 20 });
    expect(figure('at rest', rollsBack(rover, ms))).toBeLessThan(0.03);
    expect(rover.state?.warnings.join()).not.toContain('keeps turning');
  });

  test('it stays on 20° after a time-out on the way up', () => {
    const rover = roverFor(seed, { slopeDeg: 20 });
    rover.drive(0.1, 0, 0, 2000);
    expect(figure('time-out', rollsBack(rover, 3000))).toBeLessThan(0.03);
  });

  test.for(['standing', 'climbing'])('it stays on 20° under an e-stop while %s', (how, { skip }) => {
    const rover = roverFor(seed, { slopeDeg: 20 });
    skip(loadAmps(rover) > 14, 'the motors are too weak');
    if (how === 'climbing') rover.drive(0.4, 0, 0, 2000);
    else rover.wait(2000);
    estop(rover);
    const from = rover.now + 1;
    expect(figure(`e-stop ${how}`, rollsBack(rover, how === 'standing' ? ms : 3000))).toBeLessThan(0.03);
    expect(controlsSince(rover, from)).toEqual(['brake', 'handbrake']);
    expect(warningsOf(rover)).not.toContain('keeps turning');
  });

  test.for(['a zero', 'the e-stop'])('on the way down 20°, %s stops it for good', (how, { skip }) => {
    const rover = roverFor(seed, { slopeDeg: 20 });
    skip(how === 'the e-stop' && loadAmps(rover) > 14, 'the motors are too weak');
    rover.drive(-0.4, 0, 0, 2000);
    if (how === 'the e-stop') estop(rover);
    else rover.drive(0, 0, 0);
    expect(figure(`stopping by ${how}`, rollsBack(rover, 1500))).toBeLessThan(0.15);
    expect(figure(`stopped by ${how}`, rollsBack(rover, 4000))).toBeLessThan(0.015);
  });

  test.each([0.1, 0.5, 1.4])('stops from %f m/s on the flat spend no holding current', (speed) => {
    const rover = roverFor(seed);
    for (const stop of [() => rover.drive(0, 0, 0, 600), () => estop(rover)]) {
      rover.drive(speed, 0, 0, 1000);
      stop();
      rover.wait(1000);
      expect(controlsSince(rover, rover.now - 500)).toEqual(['brake']);
    }
  });

  test('it resists a push on the flat, springs back little, and then lets go', () => {
    const rover = roverFor(seed);
    rover.world.push = [120, 0];
    rover.wait(2000);
    expect(rover.world.pose.x).toBeLessThan(0.03);
    rover.world.push = [0, 0];
    expect(figure('spring back', rollsBack(rover, 8000))).toBeLessThan(0.03);
    expect(controlsSince(rover, rover.now - 500)).toEqual(['brake']);
  });
});

test('a handbrake that slips gives way to the brake, and the rover says that it rolls', () => {
  const rover = roverFor(1, { slopeDeg: 20 }, { config: { safety: { hold: { max_current: 4 } } } });
  estop(rover);
  const speed = peak(
    rover,
    () => rover.world.speed,
    () => rover.wait(10_000),
  );
  const frames = rover.sent.filter(({ id }) => id === 70);
  const handbrakes = frames.filter(({ control }) => control === 'handbrake');
  expect(handbrakes.length).toBeGreaterThan(0);
  expect(handbrakes.length / frames.length).toBeLessThan(0.2);
  expect(figure('slipping', speed)).toBeLessThan(0.4);
  expect(rover.state?.warnings.join()).toContain('keeps turning');
});

test.each([
  ['by duty', () => {}],
  ['by handbrake', estop],
])('a hold %s warns well before its heat ends it, and then brakes', (_, stop) => {
  const config = { safety: { hold: { continuous_current: 2.5 } } };
  const rover = roverFor(3, { slopeDeg: stop === estop ? 6 : 17 }, { config });
  stop(rover);
  const warning = (words: string) => [...rover.warnings].find(([text]) => text.includes(words));
  while (rover.now < 60_000 && !warning('too hot')) rover.wait(500);
  const [text, endedAt] = warning('too hot')!;
  const id = Number(/\d+/.exec(text));
  expect(endedAt - warning('getting hot')![1]).toBeGreaterThan(4000);
  rover.wait(1000);
  const frames = rover.sent.filter((frame) => frame.id === id && frame.at > endedAt);
  expect(new Set(frames.map(({ control }) => control))).toEqual(new Set(['brake']));
});

test('it stays on 20° after an e-stop at full speed uphill', () => {
  const rover = roverFor(1, { slopeDeg: 20 });
  rover.drive(1.4, 0, 0, 2000);
  estop(rover);
  expect(figure('e-stop at full speed', rollsBack(rover, 3000))).toBeLessThan(0.03);
});

test('a count that wanders on a parked rover starts no hold', () => {
  const rover = roverFor(1);
  for (const { drive } of rover.world.wheels)
    drive.miscount = () => Math.round(3 * Math.sin(rover.now / 150));
  rover.wait(3000);
  expect(controlsSince(rover, 0)).toEqual(['brake']);
});

test('a VESC that restarts ends every duty, and the stick that was held starts no crawl', () => {
  const rover = roverFor(1, { slopeDeg: 11 });
  rover.drive(0.05, 0, 0, 1500);
  rover.reboot(70);
  const [from, x] = [rover.now + 1, rover.world.pose.x];
  rover.drive(0.05, 0, 0, 90);
  expect(rover.sent.filter(({ at, control }) => at >= from && at < from + 90 && control === 'duty')).toEqual(
    [],
  );
  rover.drive(0.05, 0, 0, 3000);
  expect(rover.state?.reason).toContain('let go');
  expect(Math.abs(rover.world.pose.x - x)).toBeLessThan(0.03);
});

describe('lifting the hold', () => {
  const pushed = (rover: GroundRover, ms: number) => {
    const from = rover.world.pose.x;
    rover.world.push = [150, 0];
    rover.wait(ms);
    return rover.world.pose.x - from;
  };

  test('lets the rover be pushed, and ends by itself', () => {
    const rover = roverFor(1);
    lift(rover, 3);
    expect(pushed(rover, 2900)).toBeGreaterThan(0.1);
    expect(rover.state?.warnings).toContain('the hold is lifted, so on a slope the rover creeps');
    expect(pushed(rover, 3000)).toBeLessThan(0.04);
    expect(rover.state?.warnings).toEqual([]);
  });

  test('leaves the e-stop its whole brake', () => {
    const rover = roverFor(1);
    rover.drive(1, 0, 0, 1500);
    estop(rover);
    const from = rover.now + 1;
    lift(rover, 60);
    rover.wait(1000);
    expect(rover.world.speed).toBeLessThan(0.01);
    expect(pushed(rover, 2000)).toBeGreaterThan(0.07);
    const frames = rover.sent.filter(({ id, at }) => id === 70 && at >= from);
    expect(new Set(frames.map(({ control, value }) => `${control} ${value}`))).toEqual(new Set(['brake 60']));
  });

  test.each([
    ['a new e-stop', estop],
    ['driving', (rover: GroundRover) => rover.drive(0.1, 0, 0, 200)],
    ['a lift of no time', (rover: GroundRover) => lift(rover, 0)],
  ])('is ended by %s', (_, end) => {
    const rover = roverFor(1);
    lift(rover, 60);
    rover.wait(100);
    end(rover);
    rover.wait(1000);
    expect(pushed(rover, 2000)).toBeLessThan(0.03);
  });

  test('is not done by a retained request', () => {
    const rover = roverFor(1);
    rover.bus.deliver('safety/lift_hold/request', Buffer.from('{"seconds":60}'), true);
    expect(pushed(rover, 2000)).toBeLessThan(0.03);
  });
});
