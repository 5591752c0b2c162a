import { describe, expect, test } from 'vitest';
import { block, BROADCASTER, forward, jointTag, offline, params, robot } from './rig.ts';

const VESC = 'swervebus/VescSystem';
const MOTOR = { id: 80, min_position: 60, max_position: 300, max_rpm: 2000, max_current: 10 };
const JOINT = { vesc_id: 80, gear_ratio: 20, pole_pairs: 7, torque_constant: 0.1 };
const KINDS = ['position', 'velocity', 'effort'];

async function arm(spawn: string, values: object = {}, motor: object = {}, name = 'a') {
  const kinds = name === 'a' ? KINDS : ['velocity'];
  const urdf = robot(
    [name],
    block('Arm', jointTag(name, kinds, KINDS, params({ ...JOINT, ...values })), VESC),
  );
  const nodes = Object.fromEntries(
    kinds.map((kind) => [kind, forward([name], kind, kind === 'position' ? {} : { command_timeout: 0 })]),
  );
  const rig = await offline(
    urdf,
    { ...nodes, states: { type: BROADCASTER } },
    {
      spawn: ['states', spawn],
      config: { can: { motors: [{ ...MOTOR, ...motor }] } },
    },
  );
  /** The VESC reports the same for a while, at 50 Hz. */
  const report = (ms: number, status: object = {}) => {
    for (let time = 0; time < ms; time += 20) {
      rig.send('vesc/80/status', { erpm: 0, motor_current: 0, position_deg: 180, tachometer: 0, ...status });
      rig.run(20);
    }
  };
  return { ...rig, report, commands: () => rig.all('can_msg').map(({ data }) => data) };
}

describe('VESC joints', () => {
  test('a controller waits until its VESC is heard, and nothing is sent before a command', async () => {
    const { run, report, states, commands } = await arm('position');
    run(2000);
    expect(states().position).toBe('inactive');
    report(100);
    expect(states().position).toBe('active');
    expect(commands()).toEqual([]);
  });

  test.each([
    // 0.5 rad/s × 20 × 7 × 60 / 2π
    ['velocity', 0.5, {}, 'SET_RPM 668.0'],
    ['velocity', 0.5, { inverted: true }, 'SET_RPM -668.0'],
    // 5 N·m / (20 × 0.1 N·m/A)
    ['effort', 5, {}, 'SET_CURRENT 2.5'],
    // 0.1 rad is 5.73°
    ['position', 0.1, {}, 'SET_POS 185.73'],
    ['position', 0.1, { inverted: true, position_ratio: 2, zero_deg: 182 }, 'SET_POS 179.135'],
  ])('%s %d with %j is %s', async (kind, value, values, command) => {
    const { send, report, commands } = await arm(kind, values);
    report(100);
    send(`${kind}/commands`, { data: [value] });
    report(200);
    expect(commands().at(-1)).toBe(`80 CAN_PACKET_${command} float`);
  });

  test('measurements come back in SI, and a wheel counts from its first reading', async () => {
    const joint = await arm('position');
    joint.report(20, { position_deg: 270, erpm: 8400, motor_current: 2 });
    expect(joint.last('joint_states')).toMatchObject({
      position: [expect.closeTo(Math.PI / 2)],
      velocity: [expect.closeTo(2 * Math.PI)],
      effort: [expect.closeTo(4)],
    });
    const wheel = await arm('velocity', {}, {}, 'wheel');
    wheel.report(20, { tachometer: 5000 });
    wheel.report(20, { tachometer: 5000 + 6 * 7 * 20 });
    expect(wheel.last('joint_states').position).toEqual([expect.closeTo(2 * Math.PI)]);
  });

  test('a far target is approached at the velocity limit, and a blocked joint is given up', async () => {
    const { send, report, commands, states, logged } = await arm('position');
    report(100);
    send('position/commands', { data: [2] });
    report(1000);
    const degrees = commands().map((line) => Number(line.split(' ')[2]));
    // 1 rad/s for 10 ms
    expect(degrees.slice(0, 2)).toEqual([180.573, 181.146]);
    expect(Math.max(...degrees)).toBeLessThan(180 + 29);
    expect(degrees.at(-1)).toBe(180);
    expect(states().position).toBe('inactive');
    expect(logged.join()).toContain('is it blocked?');
  });

  test('deactivating stops the motor at once, with one command', async () => {
    const { manager, send, report, commands, forget } = await arm('velocity');
    report(100);
    send('velocity/commands', { data: [1] });
    report(100, { position_deg: 190 });
    forget();
    manager.switch({ deactivate: ['velocity'] });
    report(100, { position_deg: 190 });
    expect(commands()).toEqual(['80 CAN_PACKET_SET_POS 190.0 float']);
  });

  test.each([
    ['a gap in its reports', (rig: Awaited<ReturnType<typeof arm>>) => rig.run(300)],
    ['a reboot', (rig: Awaited<ReturnType<typeof arm>>) => rig.report(20, { reboots: 1 })],
    [
      'a CAN outage',
      (rig: Awaited<ReturnType<typeof arm>>) => {
        rig.send('safety/state', { estop: false, stopped: true, can_up: false, reason: 'CAN is down' });
        rig.send('safety/state', { estop: false });
      },
    ],
  ])('after %s the old command does not resume', async (what, disturb) => {
    const rig = await arm('velocity');
    const status = { reboots: Number(what === 'a reboot') };
    rig.report(100);
    rig.send('velocity/commands', { data: [1] });
    rig.report(100);
    disturb(rig);
    rig.forget();
    rig.report(200, status);
    expect(rig.commands()).toEqual([]);
    rig.send('velocity/commands', { data: [1] });
    rig.report(20, status);
    expect(rig.commands().at(-1)).toBe('80 CAN_PACKET_SET_RPM 1337.0 float');
  });

  test('silence or a fault is a hardware error', async () => {
    const silent = await arm('position');
    silent.report(100);
    silent.run(600);
    expect(silent.logged).toContain('the hardware "Arm" failed: VESC 80 (a) is silent; deactivated position');
    const faulted = await arm('position');
    faulted.report(100);
    faulted.report(20, { fault_code: 5, fault: 'OVER_TEMP_FET' });
    expect(faulted.states()).toEqual({ states: 'active', position: 'inactive' });
  });

  test('one joint takes one kind of command at a time', async () => {
    const { manager, report, prepare } = await arm('position');
    report(100);
    prepare('velocity');
    expect(manager.switch({ activate: ['velocity'] }).message).toContain('one command at a time');
  });

  test.each([
    [{ vesc_id: 90 }, {}, /robot.urdf:6: joint "a" vesc_id: .*list it under can.motors/],
    [{ gear_ratio: '' }, {}, /joint "a": needs <param name="gear_ratio">/],
    [{ pole_pairs: 'seven' }, {}, /robot.urdf:8: joint "a" pole_pairs: "seven" is not a number/],
    [{}, { max_position: 250 }, /65.4…294.6 VESC degrees, but the config allows 60…250/],
    [{}, { max_rpm: 1000 }, /needs a max_rpm of 1337, but the config allows 1000/],
  ])('%j with the motor %j is refused at start', async (values, motor, message) => {
    await expect(arm('position', values, motor)).rejects.toThrow(message);
  });
});
