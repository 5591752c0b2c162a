import { describe, expect, test } from 'vitest';
import { block, BROADCASTER, forward, MOCK, offline, params, robot } from './rig.ts';

const placeholder = (name: string, kind: string, more = '') =>
  `\n<joint name="${name}">${more}<command_interface name="${kind}"><param name="min">-1</param><param name="max">1</param></command_interface>` +
  '<state_interface name="position"/><state_interface name="velocity"/></joint>';
/** The left wheel's placeholder limits are on line 8. */
const cart = (plugin = MOCK) =>
  robot(
    ['wheel_l', 'wheel_r'],
    block('Base', placeholder('wheel_l', 'velocity') + placeholder('wheel_r', 'velocity'), plugin),
  ).replaceAll('velocity="1"', 'velocity="100"');
const nodes = (controller_manager: object, base: object = {}) => ({
  controller_manager,
  states: { type: BROADCASTER },
  base: {
    type: 'diff_drive_controller/DiffDriveController',
    left_wheel_names: ['wheel_l'],
    right_wheel_names: ['wheel_r'],
    wheel_separation: 0.4,
    wheel_radius: 0.1,
    ...base,
  },
});
const spawn = ['states', 'base'];
const ON_VESCS = { hardware: { joints: { wheel_l: { vesc_id: 70 }, wheel_r: { vesc_id: 72 } } } };

async function onVescs(controller_manager: object, base: object = {}) {
  const rig = await offline(cart('acme/Base'), nodes(controller_manager, base), { spawn, config: ON_VESCS });
  const run = (ms: number) => {
    for (let done = 0; done < ms; done += 20) {
      for (const id of [70, 72]) rig.send(`vesc/${id}/status`, { reboots: 0, erpm: 0, tachometer: 0 });
      rig.run(20);
    }
  };
  run(200);
  const erpms = () =>
    [...rig.last('can_msg').data.matchAll(/SET_RPM (\S+)/g)].map((match) => Number(match[1]));
  return { ...rig, run, erpms };
}

describe('placeholder limits of ±1 rad/s', () => {
  test('slow a base where no file says, and the line is named at start and once when it bites', async () => {
    const { send, run, last, logged } = await offline(cart(), nodes({}), { spawn });
    const naming = () => logged.filter((line) => /robot.urdf:8: .*enforce_command_limits: false/.test(line));
    expect(naming()).toEqual([expect.stringContaining('top speed is 0.1 m/s')]);
    send('base/cmd_vel', { linear: { x: 0.8 } });
    run(200);
    expect(last('joint_states').velocity).toEqual([1, 1]);
    expect(naming().slice(1)).toEqual([expect.stringContaining('from 0.8 m/s to 0.1 m/s')]);
  });

  test('do not count with enforce_command_limits: false', async () => {
    const { send, run, last } = await offline(cart(), nodes({ enforce_command_limits: false }), { spawn });
    send('base/cmd_vel', { linear: { x: 0.8 } });
    run(200);
    expect(last('joint_states').velocity).toEqual([8, 8]);
  });

  test("on VESCs give way to the driver's cap, which keeps the curve's shape", async () => {
    const { send, run, erpms, logged } = await onVescs({ enforce_command_limits: false });
    // 6000 ERPM with 7 pole pairs and a gear of 6 is 14.96 rad/s.
    expect(logged).toContainEqual(expect.stringMatching(/top speed is 1.5 m\/s.*drive.max_rpm 6000/));
    send('base/cmd_vel', { linear: { x: 3 }, angular: { z: 5 } });
    run(100);
    expect(erpms()).toEqual([3000, 6000]);
  });
});

test('enforce_command_limits: false frees a mock joint, and a real one keeps its range', async () => {
  const arm = (plugin: string) =>
    robot(
      ['elbow'],
      block(
        'Arm',
        placeholder('elbow', 'position', params({ vesc_id: 80, gear_ratio: 9, pole_pairs: 7 })),
        plugin,
      ),
    );
  const files = {
    controller_manager: { enforce_command_limits: false },
    states: { type: BROADCASTER },
    pos: forward(['elbow']),
  };
  const options = {
    spawn: ['states', 'pos'],
    config: { can: { motors: [{ id: 80, min_position: 0, max_position: 360 }] } },
  };
  const mock = await offline(arm(MOCK), files, options);
  mock.send('pos/commands', { data: [2.5] });
  mock.run(50);
  expect(mock.last('joint_states').position).toEqual([2.5]);

  const real = await offline(arm('swervebus/VescSystem'), files, options);
  real.send('vesc/80/status', { reboots: 0, position_deg: 180 });
  real.run(100);
  real.send('pos/commands', { data: [2.5] });
  expect(real.last('errors').cause).toMatch(/^2.5 is outside the limits/);
});

describe('cmd_vel_timeout: 0', () => {
  test('is no time-out on mock hardware, and another sender can still stop the base', async () => {
    const { send, run, last } = await offline(cart(), nodes({}, { cmd_vel_timeout: 0 }), { spawn });
    send('base/cmd_vel', { linear: { x: 0.05 }, meta: { source: 'a', seq: 1, t: 0 } });
    run(5000);
    expect(last('joint_states').velocity).toEqual([0.5, 0.5]);
    send('base/cmd_vel', { meta: { source: 'b', seq: 1, t: 0 } });
    run(50);
    expect(last('joint_states').velocity).toEqual([0, 0]);
  });

  test("is the config's time-out on real motors, and the log says so", async () => {
    const { send, run, erpms, logged } = await onVescs({}, { cmd_vel_timeout: 0 });
    expect(logged).toContainEqual(
      expect.stringMatching(/cmd_vel_timeout: .*safety.cmd_vel_timeout_ms \(500 ms\)/),
    );
    send('base/cmd_vel', { linear: { x: 0.05 } });
    run(460);
    expect(erpms()).toEqual([201, 201]);
    run(80);
    expect(erpms()).toEqual([0, 0]);
  });
});

test("a base on the drive's own VESCs is told where it disagrees with the config", async () => {
  const { logged } = await onVescs({}, { wheel_radius: 0.05 });
  expect(logged).toContainEqual(
    expect.stringMatching(/drive.wheel_radius is 0.1 m and this controller has 0.05 m/),
  );
  expect(logged).toContainEqual(
    expect.stringMatching(/wheel_separation is 0.6 m and this controller has 0.4 m/),
  );
});
