import { makeConfig, type ConfigDraft } from '@swervebus/config';
import { formatFrame, parseFrame } from '@swervebus/vesc';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { World } from './world.ts';

const [DUTY, CURRENT, BRAKE, RPM, POSITION, HANDBRAKE] = [0, 1, 2, 3, 4, 12];
const DRIVES = [70, 72, 74, 76];
const IDEAL = { drive_lag_ms: 0, steer_lag_ms: 0, steer_rate_deg_per_s: 0, ramp_erpm_per_s: 0, min_erpm: 0 };
/** m/s at one ERPM: 7 pole pairs, 6:1, a radius of 0.1 m. */
const M_PER_S = (2 * Math.PI * 0.1) / (7 * 6 * 60);

type Setting = [packet: number, id: number, counts: number];
const all = (packet: number, counts: number) => DRIVES.map((id): Setting => [packet, id, counts]);
const steer = (...degrees: number[]) => degrees.map((deg, n): Setting => [POSITION, 71 + 2 * n, deg * 1e6]);

function rig(draft: ConfigDraft = {}) {
  const world = new World(makeConfig({ ...draft, simulator: { timeout_ms: 1000, ...draft.simulator } }));
  const status = (packet: number, id: number) =>
    Buffer.from(world.status().find((frame) => frame.id === packet * 256 + id)!.data);
  const ask = (frame: string) => world.receive(parseFrame(frame)).map(formatFrame);
  return {
    world,
    ask,
    status,
    erpm: (id = 70) => status(9, id).readInt32BE(0),
    position: (id: number) => status(16, id).readInt16BE(6) / 50,
    tachometer: () => status(27, 70).readInt32BE(0),
    faultCode: () => parseInt(ask('00000846#FE003200008000')[0]!.slice(-2), 16),
    /** Repeats the settings at 50 Hz. */
    hold: (ms: number, ...settings: Setting[]) => {
      for (let done = 0; done < ms; done += 20) {
        for (const [packet, id, counts] of settings) {
          const data = Buffer.alloc(4);
          data.writeInt32BE(Math.round(counts));
          world.receive({ id: packet * 256 + id, data });
        }
        world.step(20);
      }
    },
  };
}

describe('the body', () => {
  test('rolls as far as the wheels turn, and the tachometer counts six to an electrical turn', () => {
    const { world, hold, tachometer } = rig({ simulator: IDEAL });
    hold(2000, ...all(RPM, 3000));
    expect(world.pose.x).toBeCloseTo(3000 * M_PER_S * 2, 9);
    expect([world.pose.y, world.pose.yaw]).toEqual([expect.closeTo(0), expect.closeTo(0)]);
    expect(Math.abs(tachometer() - 600)).toBeLessThanOrEqual(1);
  });

  test('goes right when the steering positions rise by 90° / 4', () => {
    const { world, hold } = rig();
    hold(1000, ...steer(202.5, 202.5, 202.5, 202.5), ...all(RPM, 3000));
    expect(world.twist).toEqual({
      vx: expect.closeTo(0),
      vy: expect.closeTo(-3000 * M_PER_S),
      omega: expect.closeTo(0),
    });
  });

  test('turns clockwise on the spot with its wheels on a circle, the left ones forward', () => {
    const { world, hold } = rig();
    const tangent = (Math.atan2(0.93, 0.6) * 180) / Math.PI / 4;
    const speeds = DRIVES.map((id, n): Setting => [RPM, id, n % 2 ? -3000 : 3000]);
    hold(1000, ...steer(180 + tangent, 180 - tangent, 180 - tangent, 180 + tangent), ...speeds);
    expect(world.twist.omega).toBeCloseTo((-3000 * M_PER_S) / Math.hypot(0.465, 0.3), 4);
    expect(Math.hypot(world.pose.x, world.pose.y)).toBeCloseTo(0, 6);
  });

  test('honours inverted motors, offsets, a feedback id and a true radius', () => {
    const module = { invert_drive: true, invert_steer: true, offset_deg: 8 };
    const modules = { FL: { ...module, feedback_id: 70 }, FR: module, BL: module, BR: module };
    const { world, hold, position } = rig({
      drive: { modules },
      simulator: { ...IDEAL, wheel_radius_scale: 1.1 },
    });
    expect(position(70)).toBe(178);
    hold(100, ...steer(155.5, 155.5, 155.5, 155.5), ...all(RPM, -1000));
    expect([world.twist.vy, position(70)]).toEqual([expect.closeTo(-1100 * M_PER_S, 6), 155.5]);
  });

  test('a differential base drives the circle that its wheel speeds give', () => {
    const { world, hold } = rig({ drive: { type: 'differential', width: 0.36 }, simulator: IDEAL });
    hold(1000, [RPM, 70, 1000], [RPM, 72, 3000]);
    const yaw = (2000 * M_PER_S) / 0.36;
    expect(world.pose).toEqual({
      x: expect.closeTo(0.36 * Math.sin(yaw), 5),
      y: expect.closeTo(0.36 * (1 - Math.cos(yaw)), 5),
      yaw: expect.closeTo(yaw, 9),
    });
  });
});

describe('on a slope', () => {
  test('a chocked rover stands until its first frame', () => {
    const { world } = rig({ simulator: { slope_deg: 20 } });
    world.chock();
    world.step(1000);
    expect(world.pose.x).toBe(0);
    world.receive({ id: 0, data: new Uint8Array() });
    world.step(200);
    expect(world.twist.vx).toBeLessThan(-0.5);
  });

  test('a free rover gains g sin θ, less friction, and a braked one creeps by its weight', () => {
    const free = rig({ simulator: { slope_deg: 20 } });
    free.world.step(200);
    expect(free.world.twist.vx).toBeCloseTo(-(3.354 - 0.239) * 0.2, 1);
    const creep = (mass_kg: number) => {
      const { world, hold } = rig({ simulator: { slope_deg: 20, mass_kg } });
      hold(1000, ...all(BRAKE, 60_000));
      return world.twist.vx / M_PER_S;
    };
    // 5.6 A carry 50 kg, of which friction gives 0.4. Each ampere takes 0.05 Ω × 500 ERPM/V.
    expect([creep(50), creep(100)]).toEqual([expect.closeTo(-130, 0), expect.closeTo(-270, 0)]);
  });

  test.each([
    [HANDBRAKE, 15_000],
    [13, 25_000],
  ])(
    'packet %i holds at rest, but gives a slipping rotor nothing and hides that it turns',
    (packet, counts) => {
      const { world, hold, erpm, tachometer } = rig({ simulator: { slope_deg: 20 } });
      hold(1000, ...all(packet, counts));
      expect(world.pose.x).toBeCloseTo(0, 9);
      hold(100, ...all(packet, counts / 5));
      hold(200, ...all(packet, counts));
      expect(world.twist.vx).toBeLessThan(-0.9);
      expect([erpm(), tachometer()]).toEqual([0, 0]);
    },
  );
});

describe('a VESC', () => {
  test('ramps at 25,000 ERPM/s, and lags by its time constant', () => {
    const ramped = rig({ simulator: { drive_lag_ms: 0 } });
    ramped.hold(100, [RPM, 70, 6000]);
    expect(ramped.erpm()).toBe(2500);
    const lagged = rig({ simulator: { ramp_erpm_per_s: 0 } });
    lagged.hold(60, [RPM, 70, 3000]);
    expect(lagged.erpm()).toBe(Math.round(3000 * (1 - 1 / Math.E)));
  });

  test('runs on for a second after its last command, whatever is asked of it, and then coasts', () => {
    const { world, hold, erpm, ask } = rig();
    hold(1000, [RPM, 70, 3000]);
    world.step(970);
    ask('00001146#FE');
    expect([erpm(), ask('00000846#FE003200200000')]).toEqual([3000, ['000008FE#4601320020000000']]);
    world.step(500);
    expect(ask('00000846#FE003200200000')).toEqual(['000008FE#4601320020000001']);
    expect(erpm()).toBeLessThan(2900);
    expect(erpm()).toBeGreaterThan(2000);
  });

  test('never turns slowly: under 900 ERPM a driven motor stops, and a released one stays released', () => {
    const { hold, erpm } = rig();
    hold(1000, [RPM, 70, 899], [RPM, 72, 3000], [RPM, 74, 3000]);
    hold(20, [CURRENT, 74, 0]);
    hold(1000, [RPM, 72, 899], [RPM, 74, 0]);
    expect([erpm(70), erpm(72)]).toEqual([0, 0]);
    expect(erpm(74)).toBeGreaterThan(1000);
  });

  test.each([
    [BRAKE, 10_000],
    [BRAKE, -10_000],
    [11, 20_000],
    [DUTY, 0],
  ])('packet %i with %i stops the motor, and does not reverse it', (packet, counts) => {
    const { hold, erpm } = rig();
    hold(1000, [RPM, 70, 6000]);
    hold(700, [packet, 70, counts]);
    expect(erpm()).toBe(0);
  });

  test('full duty is full speed, and a current accelerates', () => {
    const { hold, erpm, status } = rig();
    hold(1000, [DUTY, 70, 50_000], [CURRENT, 72, -2000], [10, 74, 5000]);
    expect(erpm(70) / 6000).toBeCloseTo(1, 2);
    expect([Math.sign(erpm(72)), Math.sign(erpm(74))]).toEqual([-1, 1]);
    // The firmware reports a current that drives as positive, also in reverse.
    expect(status(9, 72).readInt16BE(4) / 10).toBeCloseTo(2, 0);
  });

  test('takes the short way to a position, and steers no faster than its limit', () => {
    const { hold, position } = rig({ can: { motors: [{ id: 80, max_position: 20 }] } });
    hold(40, [POSITION, 80, 350e6], [POSITION, 71, 225e6]);
    expect(position(80)).toBeGreaterThan(350);
    expect(position(71)).toBeCloseTo(180 + (720 / 4) * 0.04, 1);
  });

  test('answers a ping, obeys id 255, and ignores other ids', () => {
    const { world, ask, erpm } = rig();
    expect([ask('00001146#FE'), ask('00001109#FE')]).toEqual([['000012FE#4600'], []]);
    expect(ask('000011FF#FE')).toEqual(Array(8).fill('000012FE#FF00'));
    ask('000003FF#00000BB8');
    world.step(900);
    expect([erpm(70), erpm(77)]).toEqual([3000, 3000]);
  });

  test('sends the chosen status frames', () => {
    const { world } = rig({ simulator: { status_frames: [4, 5] } });
    expect(world.status().slice(2, 4).map(formatFrame)).toEqual([
      '00001047#00FA00FA00002328',
      '00001B47#0000000000F00000',
    ]);
    expect([rig().world.status().length, rig({ simulator: { status_frames: [] } }).world.status()]).toEqual([
      48,
      [],
    ]);
  });
});

describe('faults', () => {
  test('a fault code stops the output until 500 ms after its cause', () => {
    const { world, hold, erpm, faultCode } = rig();
    world.inject({ type: 'fault', id: 70, duration_ms: 100 });
    hold(560, [RPM, 70, 3000]);
    expect([faultCode(), erpm(), world.faults]).toEqual([4, 0, []]);
    hold(1000, [RPM, 70, 3000]);
    expect([faultCode(), erpm()]).toEqual([0, 3000]);
  });

  test('a reboot is silent, announces itself once and zeroes the tachometer', () => {
    const { world, hold, ask, tachometer } = rig();
    hold(500, [RPM, 70, 3000]);
    hold(500, [BRAKE, 70, 10_000]);
    world.inject({ type: 'reboot', id: 70 });
    world.step(900);
    expect(ask('00001146#FE')).toEqual([]);
    world.step(200);
    const notices = () => world.status().filter(({ id }) => id === 0x3946).length;
    expect([notices(), notices(), tachometer()]).toEqual([1, 0, 0]);
  });

  test('without power all are silent, and each boots with a notice and no command', () => {
    const { world, hold, erpm } = rig();
    hold(500, ...all(RPM, 3000));
    world.inject({ type: 'power_off', duration_ms: 200 });
    hold(180, ...all(RPM, 3000));
    expect(world.status()).toEqual([]);
    world.step(600);
    expect(world.status().filter(({ id }) => id >> 8 === 57)).toHaveLength(8);
    expect(erpm()).toBeLessThan(2500);
    world.inject({ type: 'power_off', id: 70 });
    expect(world.status()).toHaveLength(42);
  });

  test('the kill switch blocks commands with no fault, and shows in bit 1 of the status byte', () => {
    const { world, hold, ask, erpm, faultCode } = rig();
    world.inject({ type: 'kill_switch' });
    hold(500, [RPM, 70, 3000]);
    expect([erpm(), faultCode(), ask('00000846#FD003200200000')]).toEqual([
      0,
      0,
      ['000008FD#4601320020000002'],
    ]);
    world.inject({ type: 'clear' });
    hold(1000, [RPM, 70, 3000]);
    expect([erpm(), ask('00000846#FD003200200000')]).toEqual([3000, ['000008FD#4601320020000000']]);
  });

  test('a hand turns a free or braked joint, but not one that holds its position', () => {
    const { world, hold, position } = rig();
    for (const id of [71, 73, 75]) world.inject({ type: 'move_by_hand', id, value: -20 });
    hold(400, [BRAKE, 73, 10_000], [POSITION, 75, 180e6]);
    expect([71, 73, 75].map((id) => Math.round(position(id)))).toEqual([160, 160, 180]);
  });

  test('a zero moves at the next boot, and a position command then turns the shaft', () => {
    const { world, hold, position } = rig();
    world.inject({ type: 'zero_shift', id: 71, value: -160 });
    world.step(20);
    expect(position(71)).toBe(180);
    world.inject({ type: 'reboot', id: 71 });
    world.step(1100);
    expect([position(71), world.shaft(71)!.angleDeg]).toEqual([20, 180]);
    hold(2000, ...steer(180));
    expect(world.shaft(71)!.angleDeg).toBeCloseTo(340);
  });

  test('a foreign sender is seen on the bus and obeyed', () => {
    const { world, erpm } = rig();
    world.inject({ type: 'foreign_sender', id: 70 });
    expect(world.status().map(formatFrame)).toContain('00000346#00000BB8');
    world.step(900);
    expect(erpm()).toBe(3000);
  });

  test('a silent VESC sends nothing, a deaf one only status, and clear can pick one', () => {
    const { world, ask } = rig();
    world.inject({ type: 'silence', id: 70 });
    world.inject({ type: 'deaf', id: 72 });
    expect([world.status().length, ask('00001146#FE'), ask('00001148#FE')]).toEqual([42, [], []]);
    world.inject({ type: 'clear', id: 70 });
    expect([world.status().length, ask('00001148#FE')]).toEqual([48, []]);
  });

  test('a slipping wheel counts more than the body moves, and stuck steering stays', () => {
    const { world, hold, erpm, position } = rig({ simulator: IDEAL });
    world.inject({ type: 'slip', id: 70 });
    world.inject({ type: 'stuck', id: 71 });
    hold(100, ...all(RPM, 3000), ...steer(200));
    expect([erpm(), position(71), world.twist.vx]).toEqual([3900, 180, expect.closeTo(3000 * M_PER_S, 9)]);
  });

  test.each([
    [{ type: 'heat', id: 70 }, 900, 240, 0],
    [{ type: 'heat', id: 70, value: 101 }, 1010, 240, 5],
    [{ type: 'low_battery' }, 250, 190, 0],
    [{ type: 'low_battery', value: 7 }, 250, 70, 2],
  ] as const)('%j shows in the status and the fault code', (fault, ...expected) => {
    const { world, status, faultCode } = rig();
    world.inject(fault);
    world.step(20);
    expect([status(16, 70).readInt16BE(0), status(27, 70).readInt16BE(4), faultCode()]).toEqual(expected);
  });

  test.each([
    [{ type: 'slip', id: 71 }, /70, 72, 74, 76/],
    [{ type: 'reboot' }, /needs one of the ids/],
    [{ type: 'link_down', id: 70 }, /takes no id/],
    [{ type: 'stuck', id: 71, value: 1 }, /takes no value/],
    [{ type: 'fault', id: 70, value: 1.5 }, /whole fault code/],
  ] as const)('%j is refused', (fault, cause) => {
    expect(() => rig().world.inject(fault)).toThrow(cause);
  });
});

test('no frames make the pose anything but a number', () => {
  const id = fc.tuple(fc.nat(18), fc.constantFrom(70, 71, 255)).map(([packet, node]) => packet * 256 + node);
  const frames = fc.array(fc.record({ id, data: fc.uint8Array({ maxLength: 8, size: 'max' }) }));
  fc.assert(
    fc.property(frames, fc.boolean(), (list, ideal) => {
      const { world } = rig({ simulator: ideal ? IDEAL : {} });
      for (const frame of list) {
        world.receive(frame);
        world.step(frame.data.length * 3);
      }
      expect(Object.values(world.pose).every(Number.isFinite)).toBe(true);
    }),
    { seed: 2 },
  );
});
