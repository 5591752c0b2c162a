import { expect, it } from 'vitest';
import { Rig } from '../test-rig.ts';

const TYPE = 'pid_controller/PidController';
const JOINTS = { a: { start: 0.3, damping: 1 }, b: { lower: -1, upper: 1, velocity: 2, damping: 1 } };

function start(parameters: object = {}, gains: object = { p: 4 }): Promise<Rig> {
  return Rig.start({
    type: TYPE,
    joints: JOINTS,
    parameters: {
      dof_names: ['a', 'b'],
      command_interface: 'velocity',
      reference_and_state_interfaces: ['position'],
      gains: { a: gains, b: gains },
      ...parameters,
    },
  });
}

it('holds where it starts, and closes an error with the time constant 1/p', async () => {
  const rig = await start();
  expect(rig.commands('velocity', 'a', 'b')).toEqual([0, 0]);
  rig.send('reference', { dof_names: ['b', 'a'], values: [0.1, 1.3] });
  rig.run(0.26);
  expect(1.3 - rig.position('a')).toBeCloseTo(Math.exp(-1), 1);
  rig.run(3);
  expect(rig.position('b')).toBeCloseTo(0.1, 4);
  expect(rig.last('controller_state').dof_states[0]).toMatchObject({
    name: 'a',
    reference: 1.3,
    error_dot: null,
  });
});

it("keeps its output within the URDF's limits, and wraps an angle", async () => {
  const rig = await start({}, { p: 4, angle_wraparound: true });
  rig.send('reference', { values: [0.2 + 2 * Math.PI, 1] });
  rig.run(0.01);
  expect(rig.commands('velocity', 'a', 'b')).toEqual([expect.closeTo(-0.4), 2]);
});

it('feeds the derivative forward, and damps its error', async () => {
  const rig = await start(
    { reference_and_state_interfaces: ['position', 'velocity'] },
    { d: 0.25, feedforward_gain: 2 },
  );
  rig.blocked.add('a');
  rig.send('reference', { values: [0.3, 0], values_dot: [1, 0] });
  rig.run(0.02);
  expect(rig.commands('velocity', 'a')).toEqual([2.25]);
  rig.send('set_feedforward_control/request', { data: false });
  rig.run(0.02);
  expect(rig.commands('velocity', 'a')).toEqual([0.25]);
});

it.each([
  [{ values: [1] }, /has 1 entries for 2/],
  [{ dof_names: ['a', 'a'], values: [0, 0] }, /lacks .{1,2}b/],
  [{ values: [0, 1.5] }, /1.5 is outside the limits of b/],
  [{ linear: { x: 1 } }, /unknown field/],
])('refuses %j whole', async (message, cause) => {
  const rig = await start();
  rig.send('reference', message);
  rig.run(0.1);
  expect(rig.errors()).toMatch(cause);
  expect(rig.position('a')).toBe(0.3);
});

it('does not go on to its reference after an e-stop or a gap in the measurements', async () => {
  for (const interrupt of [
    (rig: Rig, on: boolean) => rig.estop(on),
    (rig: Rig, on: boolean) => (on ? rig.unreadable.add('a') : rig.unreadable.clear()),
  ]) {
    const rig = await start({}, { p: 1, i: 5 });
    rig.blocked.add('a');
    rig.send('reference', { values: [2, 0] });
    rig.run(0.5);
    expect(rig.commands('velocity', 'a')[0]).toBeGreaterThan(1);
    interrupt(rig, true);
    rig.run(0.1);
    interrupt(rig, false);
    rig.blocked.clear();
    rig.run(1);
    expect(rig.position('a')).toBe(0.3);
  }
});

it('ends a velocity whose sender has fallen silent', async () => {
  const rig = await start(
    { command_interface: 'effort', reference_and_state_interfaces: ['velocity'] },
    { i: 10 },
  );
  rig.stream('reference', { values: [1.5, 0] }, 2);
  expect(rig.last('controller_state').dof_states[0].feedback).toBeCloseTo(1.5, 3);
  rig.run(0.6);
  expect(rig.commands('effort', 'a')).toEqual([NaN]);
});

it('goes by external measurements for as long as they come', async () => {
  const rig = await start({ use_external_measured_states: true });
  rig.send('measured_state', { values: [5, 0] });
  rig.send('reference', { values: [5.25, 0] });
  rig.run(0.1);
  expect(rig.commands('velocity', 'a')).toEqual([1]);
  rig.run(0.5);
  expect(rig.commands('velocity', 'a')).toEqual([NaN]);
});

it('turns the wheel speeds of a differential controller into efforts, in a chain', async () => {
  const pidOf = (wheel: string) => ({
    type: TYPE,
    dof_names: [wheel],
    command_interface: 'effort',
    reference_and_state_interfaces: ['velocity'],
    gains: { [wheel]: { p: 0.5, i: 20 } },
  });
  const rig = await Rig.start({
    type: 'diff_drive_controller/DiffDriveController',
    joints: { left: { damping: 2 }, right: { damping: 3 } },
    others: { left_pid: pidOf('left'), right_pid: pidOf('right') },
    parameters: {
      left_wheel_names: ['left_pid/left'],
      right_wheel_names: ['right_pid/right'],
      wheel_separation: 0.5,
      wheel_radius: 0.1,
      position_feedback: false,
    },
  });
  rig.stream('cmd_vel', { linear: { x: 0.5 } }, 3);
  expect(rig.commands('effort', 'left', 'right')).toEqual([expect.closeTo(10), expect.closeTo(15)]);
  expect(rig.last('odom').twist.twist.linear.x).toBeCloseTo(0.5);
  rig.send('/left_pid/reference', { values: [1] });
  expect(rig.errors()).toMatch(/left_pid is chained/);
});
