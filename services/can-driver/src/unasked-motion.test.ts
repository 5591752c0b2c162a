import { describe, expect, test } from 'vitest';
import { Rig, wheels } from './test-rig.ts';

const DRIVEN = ['rpm 3000'];
const BRAKED = ['brake 10'];
const ARM = { can: { motors: [{ id: 80, min_position: 60, max_position: 300, max_rpm: 2000 }] } };

function driving(draft = {}) {
  const rig = new Rig(draft);
  rig.run(100);
  rig.streams.set('raw', ['can_msg', wheels(3000)]);
  expect(rig.run(2000)(70)).toContain('rpm 3000');
  return rig;
}

function powerCycle(rig, offMs = 1000, bootNotice = true) {
  rig.power(false);
  rig.run(offMs);
  rig.power(true, bootNotice);
}

function briefly(rig, begin, end) {
  begin();
  rig.run(800);
  end();
}

const STOPS = {
  'motor power': (rig) => powerCycle(rig),
  'motor power, on firmware 5': (rig) => powerCycle(rig, 1000, false),
  'motor power for a minute': (rig) => powerCycle(rig, 60_000),
  'a reboot too quick for a silence': (rig) => rig.hear(57, 73, [0x36]),
  'one silent VESC': (rig) =>
    briefly(
      rig,
      () => (rig.vesc(75).powered = false),
      () => (rig.vesc(75).powered = true),
    ),
  'a fault': (rig) =>
    briefly(
      rig,
      () => (rig.vesc(72).fault = 4),
      () => (rig.vesc(72).fault = 0),
    ),
  'the kill switch': (rig) =>
    briefly(
      rig,
      () => (rig.vesc(74).killed = true),
      () => (rig.vesc(74).killed = false),
    ),
  'a dead link': (rig) =>
    briefly(
      rig,
      () => rig.events.onDown('unplugged'),
      () => rig.events.onUp(),
    ),
  'steering out of range': (rig) =>
    briefly(
      rig,
      () => (rig.vesc(71).deg = 20),
      () => (rig.vesc(71).deg = 180),
    ),
};

describe.each(Object.entries(STOPS))('after %s', (_what, stop) => {
  test('a sender that kept commanding is shut out until it has been at rest', () => {
    const rig = driving();
    stop(rig);
    expect(rig.run(5000)(70)).toEqual(BRAKED);
    expect(rig.state).toMatchObject({
      stopped: false,
      reason: expect.stringMatching(/^let go of the stick/),
    });
    rig.publish('can_msg', wheels(0));
    expect(rig.run(100)(70)).toContain('rpm 3000');
    expect(rig.state).toMatchObject({ reason: '', shut_out: [] });
  });

  test('it stays shut out across a restart of the driver', () => {
    const rig = driving();
    stop(rig);
    rig.run(1500);
    rig.restartDriver();
    expect(rig.run(5000)(70)).toEqual(BRAKED);
  });

  test('an unattended rover drives on', () => {
    const rig = driving({ safety: { after_hardware_stop: 'resume' } });
    stop(rig);
    rig.run(1000);
    expect(rig.run(200)(70)).toEqual(DRIVEN);
  });

  test('or the e-stop latches, if the config says so', () => {
    const rig = driving({ safety: { after_hardware_stop: 'estop' } });
    stop(rig);
    rig.run(100);
    expect(rig.state).toMatchObject({ estop: true, estop_by: expect.stringMatching(/hardware/) });
  });
});

describe('silence', () => {
  function pausedFor(ms, { payload = () => wheels(3000), during = (_rig) => {} } = {}) {
    const rig = driving();
    rig.streams.set('raw', ['can_msg', () => payload(rig)]);
    powerCycle(rig);
    rig.run(1000);
    const stream = rig.streams.get('raw');
    rig.streams.clear();
    during(rig);
    rig.run(ms);
    rig.brokerUp = true;
    rig.streams.set('raw', stream);
    return rig.run(500)(70).includes('rpm 3000');
  }

  test('of 2 s lets a sender in again, and a shorter one does not', () => {
    expect([1900, 2000].map((ms) => pausedFor(ms))).toEqual([false, true]);
  });

  test('does not count while the broker passes nothing on', () => {
    expect(pausedFor(5000, { during: (rig) => (rig.brokerUp = false) })).toBe(false);
  });

  test("does not count if the sender's messages were lost, or held up", () => {
    const signed = (meta) => (rig) => ({
      ...wheels(3000),
      meta: { source: 'base', ...meta(rig.clock.now()) },
    });
    let sent = 0;
    expect(pausedFor(3000, { payload: signed((t) => ({ t, seq: ++sent })) })).toBe(true);
    expect(pausedFor(3000, { payload: signed((t) => ({ t, seq: t / 50 })) })).toBe(false);
    // The backlog comes first, and fresh commands after it.
    let queued = 0;
    expect(
      pausedFor(3000, { payload: signed((t) => ({ t: t > 6000 && queued++ < 3 ? t - 3000 : t })) }),
    ).toBe(false);
  });

  test('of a service that only waits for the stop to end does not count', () => {
    const rig = driving();
    rig.streams.set('raw', ['can_msg', () => (rig.state.stopped ? '' : wheels(3000))]);
    powerCycle(rig, 5000);
    expect(rig.run(5000)(70)).toEqual(BRAKED);
  });
});

describe.each([
  ['swerve', { data: [0.5, 0, -1, -1] }, { data: [0, 0, -1, -1] }],
  ['cmd_vel', { linear: { x: 0.5 } }, { twist: {} }],
])('%s behind a service in between', (topic, moving, resting) => {
  function shutOut() {
    const rig = new Rig();
    rig.streams.set('input', [topic, { ...moving, meta: { source: 'held' } }]);
    rig.streams.set('relay', ['can_msg', wheels(3000, 180, 'relay')]);
    rig.run(500);
    rig.power(false);
    rig.run(600);
    rig.streams.delete('relay');
    rig.publish('can_msg', wheels(0, 180, 'relay'));
    rig.run(3000);
    rig.power(true);
    rig.run(1000);
    rig.streams.set('relay', ['can_msg', wheels(3000, 180, 'relay')]);
    return rig;
  }

  test("neither that service's zero nor another sender's lets it in, but its own does", () => {
    const rig = shutOut();
    rig.streams.set('idle', [topic, { ...resting, meta: { source: 'idle' } }]);
    expect(rig.run(3000)(70)).toEqual(BRAKED);
    expect(rig.state.shut_out).toEqual([{ topic, sender: 'held', target: 'wheels' }]);
    rig.publish(topic, { ...resting, meta: { source: 'held' } });
    expect(rig.run(200)(70)).toContain('rpm 3000');
  });

  test('another sender drives meanwhile, and no longer than it asks to', () => {
    const rig = shutOut();
    rig.streams.set('other', ['swerve', { data: [1, 0, -1, -1], meta: { source: 'other' } }]);
    expect(rig.run(200)(70)).toContain('rpm 3000');
    rig.streams.set('other', ['swerve', { data: [0, 0, -1, -1], meta: { source: 'other' } }]);
    rig.run(300);
    expect(rig.run(1000)(70)).toEqual(BRAKED);
  });
});

test('one wheel at zero is not a sender at rest', () => {
  const rig = driving();
  powerCycle(rig);
  rig.run(500);
  rig.streams.set('raw', ['can_msg', '72 CAN_PACKET_SET_RPM 3000 float']);
  rig.streams.set('pivot', ['can_msg', '70 CAN_PACKET_SET_RPM 0 float']);
  expect(rig.run(5000)(72)).toEqual(BRAKED);
});

describe('starting', () => {
  test('a start, and a restart while driving, need nothing extra', () => {
    const rig = new Rig();
    rig.streams.set('raw', ['can_msg', wheels(3000)]);
    rig.run(100);
    expect(rig.run(100)(70)).toEqual(DRIVEN);
    rig.restartDriver();
    rig.run(100);
    expect(rig.run(100)(70)).toEqual(DRIVEN);
  });

  test('with no VESC ever heard commands go out, until the motors are switched on', () => {
    const rig = new Rig({}, false);
    rig.streams.set('raw', ['can_msg', wheels(3000)]);
    expect(rig.run(3000)(70)).toEqual(DRIVEN);
    rig.power(true, false);
    expect(rig.run(3000)(70)).toEqual(BRAKED);
  });

  test('a wheel that was lost is still missed after a restart, until it is forgotten', () => {
    const rig = driving();
    rig.vesc(73).powered = false;
    rig.restartDriver();
    expect(rig.run(3000)(70)).toEqual(BRAKED);
    expect(rig.state).toMatchObject({ stopped: true, reason: 'VESC 73 (FR steer) is silent' });
    rig.publish('vesc/forget/request', { ids: [73] });
    rig.restartDriver();
    rig.run(100);
    expect(rig.state.stopped).toBe(false);
  });

  test('a zero speed does not leave free a wheel whose VESC starts later', () => {
    const rig = new Rig({}, false);
    rig.streams.set('raw', ['can_msg', wheels(0)]);
    expect(rig.run(1000)(70)).toEqual(['rpm 0']);
    rig.power(true, false);
    expect(rig.run(1000)(70)).toEqual(BRAKED);
  });
});

describe('positions', () => {
  test('joints that were moved while unpowered stay where they are, under the e-stop and after it', () => {
    const rig = new Rig(ARM);
    rig.vesc(80).deg = 200;
    rig.run(300);
    rig.publish('can_msg', wheels(3000));
    rig.publish('safety/estop', { data: true });
    expect([80, 73].map(rig.run(100))).toEqual([['position 200'], ['position 180']]);
    rig.power(false);
    rig.run(600);
    expect([80, 73].map(rig.run(400))).toEqual([BRAKED, BRAKED]);
    [rig.vesc(80).deg, rig.vesc(73).deg] = [120, 150];
    rig.power(true);
    expect([80, 73].map(rig.run(1000))).toEqual([
      [...BRAKED, 'position 120'],
      [...BRAKED, 'position 150'],
    ]);
    rig.publish('safety/estop', { data: false });
    expect([80, 73].map(rig.run(500))).toEqual([['position 120'], ['position 150']]);
  });

  test('a stream of positions is shut out of an arm that has sagged, until it asks for where the arm is', () => {
    const rig = new Rig(ARM);
    rig.streams.set('arm', ['can_msg', '80 CAN_PACKET_SET_POS 180 float']);
    rig.run(1000);
    rig.vesc(80).killed = true;
    rig.run(300);
    Object.assign(rig.vesc(80), { deg: 120, killed: false });
    expect(rig.run(3000)(80)).toEqual([...BRAKED, 'position 120']);
    expect(rig.state.stopped).toBe(false);
    rig.streams.set('arm', ['can_msg', '80 CAN_PACKET_SET_POS 120 float']);
    rig.run(100);
    rig.streams.set('arm', ['can_msg', '80 CAN_PACKET_SET_POS 130 float']);
    expect(rig.run(100)(80)).toContain('position 130');
  });

  test('a position that was held before a short loss of power is motion after it', () => {
    const rig = new Rig(ARM);
    rig.run(100);
    rig.publish('can_msg', '80 CAN_PACKET_SET_POS 180 float');
    rig.vesc(80).deg = 120;
    powerCycle(rig, 150);
    rig.run(200);
    rig.streams.set('arm', ['can_msg', '80 CAN_PACKET_SET_POS 180 float']);
    expect(rig.run(3000)(80)).toEqual(['position 120']);
  });

  test('a steering VESC that reads 20° gets no position, and stops the wheels', () => {
    const rig = new Rig();
    rig.vesc(71).deg = 20;
    rig.streams.set('raw', ['can_msg', wheels(3000)]);
    expect([70, 71].map(rig.run(2000))).toEqual([BRAKED, BRAKED]);
    expect(rig.state.reason).toMatch(/^VESC 71 \(FL steer\) reads 20°, outside its safe range 135…225/);
  });

  test('a pad at rest steers nothing, but the X-lock and a typed-in angle do', () => {
    const rig = new Rig();
    rig.vesc(71).deg = 160;
    rig.streams.set('pad', ['swerve', { data: [0, 0, -1, -1] }]);
    rig.streams.set('relay', ['can_msg', wheels(0, 180, 'swerve-control')]);
    expect(rig.run(1000)(71)).toEqual(BRAKED);
    rig.publish('drive/state', {
      source: 'none',
      locks: [],
      x_lock: true,
      field_oriented: false,
      field_yaw: 0,
    });
    rig.streams.set('relay', ['can_msg', wheels(0, 194, 'swerve-control')]);
    expect(rig.run(200)(71)).toContain('position 194');
    // swerve-ik has restarted, and knows no last angle.
    rig.streams.set('relay', ['can_msg', wheels(0, 180, 'swerve-control')]);
    expect(rig.run(1000)(71)).toEqual(['position 194']);
    rig.streams.clear();
    rig.run(1000);
    rig.streams.set('typed', ['can_msg', wheels(0)]);
    expect(rig.run(100)(71)).toEqual(['position 180']);
  });

  test('an angle that is repeated through a power cycle does not turn the wheel back', () => {
    const rig = new Rig();
    rig.streams.set('raw', ['can_msg', wheels(0, 190)]);
    expect(rig.run(1000)(71)).toContain('position 190');
    rig.vesc(71).deg = 160;
    powerCycle(rig);
    expect(rig.run(3000)(71)).toEqual([...BRAKED, 'position 160']);
  });

  test('a motor with no position limits brakes until it has been sent a position', () => {
    const rig = new Rig({ can: { motors: [{ id: 80, max_duty: 0.5 }] } });
    expect(rig.run(500)(80)).toEqual(BRAKED);
    rig.publish('can_msg', '80 CAN_PACKET_SET_DUTY 0.2 float');
    expect(rig.run(500)(80)).toEqual(BRAKED);
    rig.publish('can_msg', '80 CAN_PACKET_SET_POS 10 float');
    expect(rig.run(500)(80)).toEqual(['position 180']);
  });

  test.each([
    [270.7, 90],
    [89, 270],
    [270, 120.5],
  ])('from %d°, the short way to what is sent for %d° stays in the safe range', (from, to) => {
    const rig = new Rig({ drive: { steering: { ratio: 1, min: 90, max: 270 } } });
    const vesc = Object.assign(rig.vesc(71), { deg: from });
    rig.run(100);
    rig.publish('can_msg', wheels(3000, to));
    for (let step = 0; step < 100; step++) {
      const target = Number(rig.sent.findLast(({ id }) => id === 71).text.split(' ')[1]);
      const shortWay = ((target - vesc.deg + 540) % 360) - 180;
      vesc.deg += Math.max(-5, Math.min(5, shortWay));
      expect(Math.abs(vesc.deg - 180)).toBeLessThanOrEqual(91);
      rig.run(20);
    }
    expect(vesc.deg).toBeCloseTo(to);
  });
});

test('three faults in a minute latch the e-stop, and a brown-out of all eight counts as one', () => {
  const rig = driving();
  const latched = [1, 2, 3].map(() => {
    for (const vesc of rig.vescs.values()) vesc.fault = 2;
    rig.run(500);
    for (const vesc of rig.vescs.values()) vesc.fault = 0;
    rig.run(5000);
    return rig.state.estop;
  });
  expect(latched).toEqual([false, false, true]);
  expect(rig.state.estop_by).toMatch(/3 faults in a minute/);
});

test('limp_home drives on without a wheel, but not through a power cycle', () => {
  const rig = driving({ safety: { limp_home: true } });
  rig.vesc(73).powered = false;
  expect(rig.run(2000)(70)).toEqual(DRIVEN);
  powerCycle(rig);
  expect(rig.run(2000)(70)).toEqual(BRAKED);
});
