import { describe, expect, test } from 'vitest';
import { wheels } from '../../services/can-driver/src/test-rig.ts';
import { controlsSince, figure, peak, roverFor, SEEDS, warningsOf } from './fleet.ts';

describe.each(SEEDS)('rover %i', (seed) => {
  test.each([
    ['1 cm/s', [0.01, 0, 0], {}],
    ['3 cm/s', [0.03, 0, 0], {}],
    ['3 cm/s sideways', [0, 0.03, 0], {}],
    ['a spin of 0.05 rad/s', [0, 0, 0.05], {}],
    ['3 cm/s up 11°', [0.03, 0, 0], { slopeDeg: 11 }],
    ['3 cm/s down 11°', [-0.03, 0, 0], { slopeDeg: 11 }],
    ['3 cm/s over bumps', [0.03, 0, 0], { bumpsM: 0.02 }],
  ] as const)('%s for 6 s goes that far, within a tenth', (name, [vx, vy, wz], ground) => {
    const rover = roverFor(seed, ground);
    rover.wait(600);
    const from = rover.world.pose;
    rover.drive(vx, vy, wz, 6000);
    const { x, y, yaw } = rover.world.pose;
    const rate = vx ? (x - from.x) / vx : vy ? (y - from.y) / vy : (yaw - from.yaw) / wz;
    expect(figure(name, Math.abs(rate / 6 - 1))).toBeLessThan(0.1);
    expect(warningsOf(rover)).toBe('');
  });

  test.each([0, 11, -11])('a ramp through the minimum and back is smooth on %i°', (slopeDeg) => {
    const rover = roverFor(seed, { slopeDeg });
    rover.drive(0.15, 0, 0, 2000);
    const from = rover.now;
    // The minimum is 0.224 m/s.
    const asked = () => 0.3 - 0.05 * Math.abs((rover.now - from) / 1000 - 3);
    const worst = peak(
      rover,
      () => Math.abs(rover.world.speed - asked()),
      () => {
        for (let step = 0; step < 120; step++) rover.drive(asked(), 0, 0);
      },
    );
    expect(figure(`ramp on ${slopeDeg}°`, worst)).toBeLessThan(0.05);
    if (slopeDeg >= 0) expect(controlsSince(rover, from)).toEqual(['duty', 'rpm']);
  });

  test.each([600, 3000])('wheels that are blocked for %i ms make up at most 3 cm when freed', (ms) => {
    const rover = roverFor(seed);
    const { wheels } = rover.world;
    rover.drive(0.03, 0, 0, 1500);
    for (const wheel of wheels) wheel.blocked = true;
    const amps = peak(
      rover,
      () => Math.abs(wheels[0].drive.amps),
      () => rover.drive(0.03, 0, 0, ms),
    );
    expect(figure('blocked amps', amps)).toBeLessThan(35);
    expect(warningsOf(rover).includes('tachometer stands still')).toBe(ms > 1000);
    for (const wheel of wheels) wheel.blocked = false;
    const from = rover.world.pose.x;
    const speed = peak(
      rover,
      () => rover.world.speed,
      () => rover.drive(0.03, 0, 0, 1000),
    );
    expect(figure(`freed after ${ms} ms`, speed)).toBeLessThan(ms > 1000 ? 0.01 : 0.16);
    expect(rover.world.pose.x - from).toBeLessThan(0.06);
  });

  test.each([
    ['stands still', () => 7],
    ['counts backwards', (count: number) => -count],
    ['is noise', (count: number) => (count * 7919) % 1000],
  ])('a count that %s ends the crawl before the rover gets far', (name, miscount) => {
    const rover = roverFor(seed);
    for (const { drive } of rover.world.wheels) drive.miscount = miscount;
    rover.wait(1200);
    rover.drive(0.03, 0, 0, 3000);
    expect(figure(`count ${name}`, rover.world.distance)).toBeLessThan(0.3);
    expect(controlsSince(rover, rover.now - 1000)).toEqual(['rpm']);
    expect(warningsOf(rover)).toContain('tachometer');
  });
});

test.each([1, 2])('rover %i crawls uphill and holds with status frames at only 10 Hz', (seed) => {
  const rover = roverFor(seed, { statusHz: 10, slopeDeg: 11 });
  rover.wait(3000);
  const from = rover.world.pose.x;
  rover.drive(0.03, 0, 0, 6000);
  expect(figure('10 Hz', Math.abs((rover.world.pose.x - from) / 0.18 - 1))).toBeLessThan(0.1);
  rover.wait(2000);
  expect(
    peak(
      rover,
      () => rover.world.speed,
      () => rover.wait(1000),
    ),
  ).toBeLessThan(0.03);
});

test('missing status frames end it after three periods, and it goes on when they are back', () => {
  const rover = roverFor(1);
  const { drive } = rover.world.wheels[0];
  rover.drive(0.05, 0, 0, 1000);
  drive.sendsStatus = false;
  const lostAt = rover.now;
  rover.drive(0.05, 0, 0, 200);
  const plain = rover.sent.find(({ id, at, control }) => id === 70 && at > lostAt && control === 'rpm');
  expect(plain!.at - lostAt).toBeLessThan(70);
  expect(rover.sent.findLast(({ id }) => id === 70)).toMatchObject({ control: 'rpm', value: 200 });
  expect(warningsOf(rover)).toContain('VESC 70 (FL drive) cannot crawl: status frames');
  drive.sendsStatus = true;
  rover.drive(0.05, 0, 0, 500);
  expect(controlsSince(rover, rover.now - 200)).toEqual(['duty']);
});

test.each([
  ['no status frames', { statusFrames: [] }, {}],
  ['below_min_rpm: warn', {}, { drive: { below_min_rpm: 'warn' } }],
] as const)('with %s a slow speed goes out as it is', (_, draft, config) => {
  const rover = roverFor(1, draft, { config });
  rover.drive(0.05, 0, 0, 1500);
  expect(controlsSince(rover, 0)).toEqual(['brake', 'rpm']);
  expect(rover.sent.findLast(({ id }) => id === 70)).toMatchObject({ control: 'rpm', value: 200 });
  expect(rover.world.distance).toBeLessThan(0.005);
});

test('the watchdog and the e-stop end a crawl', () => {
  const rover = roverFor(1);
  const crawl = () => {
    for (let step = 0; step < 20; step++) {
      rover.publish('can_msg', wheels(200));
      rover.wait(50);
    }
    expect(controlsSince(rover, rover.now - 100)).toContain('duty');
  };
  crawl();
  rover.wait(500);
  expect(controlsSince(rover, rover.now - 340)).toEqual(['brake']);
  crawl();
  rover.publish('safety/estop', { data: true });
  rover.wait(500);
  expect(controlsSince(rover, rover.now - 499)).toEqual(['brake']);
});
