import { OfflineBus, silentLogger } from '@swervebus/bus';
import { makeConfig, type ConfigDraft } from '@swervebus/config';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { swerveIk } from './index.ts';

/** m/s at 6000 ERPM, with 7 pole pairs, 6:1 gears and a radius of 0.1 m. */
const FULL = (6000 / 7 / 6 / 60) * 2 * Math.PI * 0.1;
const REST = [0, 0, -1, -1];
const UNSHAPED = { drive: { shaping: { cmd_vel: false } } };

/** The actor in virtual time, where time-outs can be checked to the millisecond. */
function start(draft: ConfigDraft = {}) {
  const bus = new OfflineBus(makeConfig(draft));
  const out: { topic: string; at: number; json: ReturnType<typeof JSON.parse> }[] = [];
  const warnings: string[] = [];
  bus.add(swerveIk, {
    divert: (topic, payload) => out.push({ topic, at: bus.clock.now(), json: JSON.parse(payload) }),
    log: { ...silentLogger, warn: (message) => warnings.push(message) },
  });
  const send = (topic: string, json: unknown, retained = false) =>
    bus.deliver(topic, Buffer.from(JSON.stringify(json)), retained);
  const all = (topic: string, since = 0) =>
    out.filter((message) => message.topic === topic && message.at >= since);
  const wait = (ms: number) => bus.clock.advance(ms);
  return {
    send,
    all,
    wait,
    warnings,
    last: (topic: string) => all(topic).at(-1)?.json,
    speeds: (since = 0): number[] => all('swerve_FL', since).map(({ json }) => json.data[0]),
    wheels: (): number[][] =>
      ['FL', 'FR', 'BL', 'BR'].map((corner) => all(`swerve_${corner}`).at(-1)?.json.data),
    sticks: (data: number[], source = 'pad') => send('swerve', { data, meta: { source } }),
    twist: (x: number, y = 0, z = 0, topic = 'cmd_vel') => send(topic, { linear: { x, y }, angular: { z } }),
    heading: (yaw: number) =>
      send('odom', { pose: { pose: { orientation: { z: Math.sin(yaw / 2), w: Math.cos(yaw / 2) } } } }),
    press(button: number) {
      for (const down of [0, 1, 0])
        send('joy', { buttons: [0, 1, 2, 3].map((index) => (index === button ? down : 0)) });
    },
    /** Runs `step` at 20 Hz. */
    during(ms: number, step: () => void) {
      for (let done = 0; done < ms; done += 50) {
        step();
        wait(50);
      }
    },
  };
}

describe('the drive law', () => {
  test.each([
    [
      [0.5, 0, -1, -1],
      [0.5, 0],
    ],
    [
      [-0.3, 0, -1, -1],
      [-0.3, 0],
    ],
    [
      [0, 0.5, -1, -1],
      [-0.5, -90],
    ],
    [
      [0, -0.5, -1, -1],
      [0.5, -90],
    ],
    [
      [-1, 1, -1, -1],
      [-1, -45],
    ],
    [
      [0.7, 0, 1, 1],
      [0.7, 0],
    ],
  ])('%j gives exactly %j', (sticks, wheel) => {
    const ik = start();
    ik.sticks(sticks);
    expect(ik.wheels()).toEqual([wheel, wheel, wheel, wheel]);
  });

  test('holds for any sticks, scaled down together past full speed', () => {
    const axis = fc.integer({ min: -20, max: 20 }).map((n) => n / 20);
    fc.assert(
      fc.property(axis, axis, axis, axis, (vy, vx, lt, rt) => {
        const w = (rt + 1) / 2 - (lt + 1) / 2;
        const [a, b, c, d] = [vx - w * 0.465, vx + w * 0.465, vy - w * 0.3, vy + w * 0.3];
        const vectors = [
          [b, d],
          [b, c],
          [a, d],
          [a, c],
        ] as const;
        const top = Math.max(1, ...vectors.map(([x, y]) => Math.hypot(x, y)));
        const ik = start();
        ik.sticks([vy, vx, lt, rt]);
        ik.wheels().forEach(([speed, angle], index) => {
          const rad = (angle! * Math.PI) / 180;
          expect(speed! * Math.sin(rad)).toBeCloseTo(vectors[index]![0] / top, 9);
          expect(speed! * Math.cos(rad)).toBeCloseTo(vectors[index]![1] / top, 9);
          expect(angle).toBeGreaterThanOrEqual(-90);
          expect(angle).toBeLessThan(90);
        });
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  test('a wheel takes the nearest angle that its offset leaves in the safe range', () => {
    const ik = start({ drive: { steering: { travel_deg: 180 }, modules: { FL: { offset_deg: 30 } } } });
    for (const deg of [60, 120, 170])
      ik.sticks([Math.cos((deg * Math.PI) / 180), Math.sin((deg * Math.PI) / 180), -1, -1]);
    expect(ik.wheels().slice(0, 2)).toEqual([
      [-1, -10],
      [1, 170],
    ]);
  });

  test('a differential base ignores sideways motion, and never steers', () => {
    const ik = start({ drive: { type: 'differential', differential: { wheel_separation: 0.36 } } });
    ik.during(500, () => ik.twist(0.1, 0.7, 2));
    expect(ik.wheels().slice(0, 2)).toEqual([
      [expect.closeTo(-0.26 / FULL, 9), 0],
      [expect.closeTo(0.46 / FULL, 9), 0],
    ]);
  });
});

describe('time-outs', () => {
  test('the sticks pass one for one; then one zero keeps the angle, and silence follows', () => {
    const ik = start();
    ik.during(150, () => ik.sticks([0, -0.5, -1, -1]));
    ik.during(1000, () => ik.sticks([2, 0, -1, -1]));
    expect(ik.all('swerve_FL').map(({ at, json }) => [at, ...json.data])).toEqual([
      [0, 0.5, -90],
      [50, 0.5, -90],
      [100, 0.5, -90],
      [300, 0, -90],
    ]);
  });

  test('cmd_vel is repeated for 500 ms, whatever its stamp, and refused ones do not prolong it', () => {
    const ik = start();
    ik.send('cmd_vel', { header: { stamp: { sec: 4e9 } }, twist: { linear: { x: 0.5 } } });
    ik.during(1000, () => {
      ik.send('cmd_vel', { linear: { x: null } });
      ik.twist(1e300);
    });
    expect(ik.speeds().slice(-2)).toEqual([expect.closeTo(0.5 / FULL, 9), 0]);
    expect(ik.all('swerve_FL').at(-1)?.at).toBe(500);
    expect(ik.speeds()).toHaveLength(26);
  });
});

describe('who drives', () => {
  test.each([
    ['cmd_vel', 500],
    ['another pad', 200],
  ])('a pad at rest leaves the brakes a second of silence after %s is lost', (lost, timeoutMs) => {
    const ik = start(UNSHAPED);
    if (lost === 'cmd_vel') ik.twist(1);
    else ik.sticks([0.5, 0, -1, -1], 'other');
    ik.during(timeoutMs + 1050, () => ik.sticks(REST));
    expect(ik.all('swerve_FL', timeoutMs).map(({ at }) => at - timeoutMs)).toEqual([0, 1000]);
  });

  test('a second pad neither interrupts nor joins one that drives', () => {
    const ik = start();
    ik.during(200, () => {
      ik.sticks([0.5, 0, -1, -1]);
      ik.sticks(REST, 'other');
      ik.sticks([-1, 0, -1, -1], 'third');
    });
    expect(ik.speeds()).toEqual([0.5, 0.5, 0.5, 0.5]);
  });

  test('the sticks override cmd_vel, until half a second after they come to rest', () => {
    const ik = start(UNSHAPED);
    const both = (sticks: number[]) => () => {
      ik.twist(FULL / 2);
      ik.sticks(sticks);
    };
    ik.during(200, both(REST));
    expect(new Set(ik.speeds())).toEqual(new Set([0.5]));
    expect(ik.last('drive/state').source).toBe('cmd_vel');
    ik.during(200, both([-1, 0, -1, -1]));
    expect(ik.speeds(201)).toEqual([-1, -1, -1]);
    ik.during(450, both(REST));
    expect(new Set(ik.speeds(400))).toEqual(new Set([0]));
    expect(ik.last('drive/state').source).toBe('swerve');
    ik.during(200, both(REST));
    expect(new Set(ik.speeds(900))).toEqual(new Set([0.5]));
    ik.wait(500);
    expect(ik.last('drive/state').source).toBe('none');
  });

  const mux = {
    topics: { keys: { topic: '/key_vel', timeout: 0.3, priority: 90 } },
    locks: { pause: { topic: 'pause', priority: 90 } },
  };

  test('a higher priority wins until its time-out, and what it shut out is not played later', () => {
    const ik = start({ ...UNSHAPED, mux });
    ik.twist(FULL, 0, 0, 'key_vel');
    ik.twist(-FULL);
    ik.wait(400);
    expect(new Set(ik.speeds())).toEqual(new Set([1, 0]));
    ik.twist(-FULL);
    expect(ik.speeds().at(-1)).toBe(-1);
  });

  test('a lock stops lower priorities at once, and spares its equal', () => {
    const ik = start({ ...UNSHAPED, mux });
    ik.twist(FULL);
    ik.send('pause', { data: true }, true);
    ik.during(100, () => ik.twist(FULL));
    expect(ik.speeds()).toEqual([1, 0]);
    expect(ik.last('errors').cause).toBe('shut out by the lock "pause"');
    expect(ik.last('drive/state').locks).toEqual(['pause']);
    ik.twist(-FULL, 0, 0, 'key_vel');
    expect(ik.speeds().at(-1)).toBe(-1);
  });

  test('a lock with a time-out is engaged unless it is being heard', () => {
    const ik = start({
      ...UNSHAPED,
      mux: { locks: { alive: { topic: 'alive', timeout: 0.1, priority: 50 } } },
    });
    ik.send('alive', { data: false }, true);
    ik.twist(FULL);
    expect(ik.speeds()).toEqual([]);
    ik.send('alive', { data: false });
    ik.during(300, () => ik.twist(FULL));
    expect(ik.all('swerve_FL').at(-1)).toMatchObject({ at: 100, json: { data: [0, 0] } });
  });
});

describe('shaping', () => {
  test('the ramp is limited against its own output, for its whole length', () => {
    const ik = start({ drive: { shaping: { max_acceleration: 0.1 } } });
    ik.during(5000, () => ik.twist(1));
    expect(ik.speeds().at(-1)! * FULL).toBeCloseTo(0.5, 2);
  });

  test('a steady twist gets exactly its arc', () => {
    const [shaped, plain] = [start(), start(UNSHAPED)];
    for (const ik of [shaped, plain]) ik.during(1000, () => ik.twist(0.6, 0.2, 0.8));
    expect(shaped.wheels()).toEqual(plain.wheels());
  });

  test('the wheels steer before they roll, and noise across ±90° does not swing them', () => {
    const ik = start();
    let sign = 1;
    ik.during(1000, () => ik.twist((sign *= -1) * 0.015, 0.5));
    const rolling = ik.all('swerve_FL').filter(({ json }) => json.data[0] !== 0);
    expect(rolling.length).toBeGreaterThan(30);
    for (const { json } of rolling) expect(Math.abs(json.data[1] - rolling[0]!.json.data[1])).toBeLessThan(2);
  });

  test('a wheel that is stuck 60° off halves the speed of all, and is reported', () => {
    const ik = start();
    ik.during(1200, () => {
      ik.send('prev_pid', { vesc_id: 73, pid_angle: 195 });
      ik.twist(FULL);
    });
    expect(ik.wheels().map(([speed]) => speed)).toEqual([0.5, 0.5, 0.5, 0.5]);
    expect(ik.warnings).toEqual(['wheel FR does not follow: told 0°, it points at 60°']);
  });

  test('a wheel that a stop left half way round is not reported while the rover is told to stand', () => {
    const ik = start();
    ik.during(2000, () => {
      ik.send('prev_pid', { vesc_id: 73, pid_angle: 195 });
      ik.twist(0);
    });
    expect(ik.warnings).toEqual([]);
  });

  test('a safety stop is not ramped, and nothing from before its end drives after it', () => {
    const ik = start();
    ik.during(1000, () => ik.twist(1));
    ik.wait(1);
    ik.send('safety/state', { estop: true, stopped: true, reason: 'e-stop set by a test' });
    ik.twist(1);
    ik.send('safety/state', { estop: false });
    ik.wait(100);
    expect(ik.speeds(1001)).toEqual([0]);
    expect(ik.last('errors').cause).toBe('stopped: e-stop set by a test');
    ik.twist(1);
    expect(ik.speeds().at(-1)! * FULL).toBeCloseTo(0.04, 9);
  });

  test('a crawl under the minimum ERPM is reported, or raised along its path', () => {
    const [warned, raised] = [
      start({ drive: { below_min_rpm: 'warn' } }),
      start({ drive: { below_min_rpm: 'raise' } }),
    ];
    for (const ik of [warned, raised]) ik.during(1200, () => ik.twist(0.05, -0.05));
    expect(warned.wheels()[0]).toEqual([expect.closeTo(0.0707 / FULL, 4), 45]);
    expect(warned.warnings).toEqual([expect.stringContaining('too slow to turn the wheels')]);
    expect(raised.wheels()[0]).toEqual([expect.closeTo(909 / 6000, 9), 45]);
    expect(raised.warnings).toEqual([]);
  });
});

describe('modes', () => {
  test('the button takes the newest heading, and that counts as old from when it arrived', () => {
    const [fresh, stale] = [start(), start()];
    for (const ik of [fresh, stale]) for (const yaw of [0.1, 0.2, 0.3]) ik.heading(yaw);
    fresh.wait(150);
    stale.wait(250);
    for (const ik of [fresh, stale]) ik.press(3);
    expect(fresh.last('drive/state')).toMatchObject({ field_oriented: true, field_yaw: expect.closeTo(0.3) });
    expect(stale.last('errors').cause).toContain('odom is silent');
  });

  test('field-oriented, forward stays where it was; with no heading the rover stops', () => {
    const ik = start();
    ik.press(3);
    expect(ik.last('errors').cause).toContain('odom is silent');
    ik.heading(1);
    ik.press(3);
    ik.heading(1 + Math.PI / 4);
    ik.sticks([0.5, 0, -1, -1]);
    expect(ik.wheels()[0]).toEqual([0.5, 45]);
    ik.during(300, () => ik.sticks([0.5, 0, -1, -1]));
    expect(ik.wheels()[0]).toEqual([0, 45]);
  });

  test('the X-lock stops, then crosses the wheels, and holds against cmd_vel until a stick moves', () => {
    const ik = start();
    ik.during(1000, () => ik.twist(1));
    ik.press(2);
    expect(ik.wheels()[0]).toEqual([0, 0]);
    ik.during(500, () => {
      ik.twist(1);
      ik.sticks(REST);
    });
    const diagonal = (Math.atan(0.6 / 0.93) * 180) / Math.PI;
    expect(ik.wheels()).toEqual([-1, 1, 1, -1].map((sign) => [0, expect.closeTo(sign * diagonal, 6)]));
    expect(ik.last('drive/state').x_lock).toBe(true);
    ik.sticks([0.5, 0, -1, -1]);
    expect([ik.wheels()[0], ik.last('drive/state').x_lock]).toEqual([[0.5, 0], false]);
  });

  test('a button that is down when a pad is first heard, or that teleop uses, toggles nothing', () => {
    const [held, shared] = [start(), start({ teleop: { enabled: true, enable_button: 2 } })];
    held.during(100, () => held.send('joy', { buttons: [0, 0, 1] }));
    shared.press(2);
    expect([held, shared].map((ik) => ik.last('drive/state').x_lock)).toEqual([false, false]);
  });
});
