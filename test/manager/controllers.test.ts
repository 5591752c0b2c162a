import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { Stack } from '../harness/index.ts';
import { example, PATIENT } from './rig.ts';

const CAR = example('ackermann', 'car.urdf');
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 4));

/** More controllers for the car's joints: one that commands it through a chain, and one for trajectories. */
const MORE = `
controller_manager:
  ros__parameters:
    pilot: { type: forward_command_controller/ForwardCommandController }
    knuckles: { type: joint_trajectory_controller/JointTrajectoryController }
pilot:
  ros__parameters: { joints: [car/linear, car/angular], interface_name: velocity }
knuckles:
  ros__parameters:
    joints: [front_left_steer_joint, front_right_steer_joint]
    command_interfaces: [position]
    state_interfaces: [position]
`;

let stack: Stack;

beforeAll(async () => {
  stack = await Stack.start({
    services: [],
    config: { ...PATIENT, broker: { limits: { packet_bytes: 16_777_216, backlog_bytes: 33_554_432 } } },
  });
  const more = join(stack.dir, 'more.yaml');
  writeFileSync(more, MORE);
  await stack.run('controller-manager', [...CAR, '--params', more, '--spawn', 'joint_state_broadcaster,car']);
});
afterEach(() => stack.probe.stopStreams());
afterAll(() => stack.stop());

let transactions = 0;
async function ask(request: string, fields: object) {
  const transaction = String(transactions++);
  const reply = stack.probe.next(`${request}/response`, (json) => json.transaction === transaction);
  stack.probe.publish(`${request}/request`, { ...fields, transaction });
  const { json } = await reply;
  expect(json.ok && json.data.ok !== false, JSON.stringify(json)).toBe(true);
  return json.data;
}

async function switchTo(name: string, deactivate_controllers: string[]) {
  await ask('controller_manager/load_controller', { name });
  await ask('controller_manager/configure_controller', { name });
  await ask('controller_manager/switch_controller', { activate_controllers: [name], deactivate_controllers });
}

const carState = async (test: (speed: number) => boolean) =>
  (await stack.probe.next('car/controller_state', (state) => test(state.traction_command[0]))).json;

describe('the Ackermann example', () => {
  it('drives a circle, and stops with its steering kept when commands end', async () => {
    const { probe } = stack;
    const stop = probe.stream('car/reference', { linear: { x: 1 }, angular: { z: 0.5 } });
    const { json } = await probe.next('car/odometry', ({ pose }) => pose.pose.position.x > 0.3);
    const { x, y } = json.pose.pose.position;
    expect(Math.hypot(x, y - 2)).toBeCloseTo(2, 3);
    const steering_angle_command = near(Math.atan(0.8 / 2.25), Math.atan(0.8 / 1.75));
    expect(await carState((speed) => speed > 0)).toMatchObject({
      traction_command: near(11.5, 8.5),
      steering_angle_command,
    });
    stop();
    expect(await carState((speed) => speed === 0)).toMatchObject({ steering_angle_command });
    expect(probe.last('joint_states').name).toContain('front_left_steer_joint');
    expect(stack.processes['controller-manager']!.stderr).not.toContain('no effect');
  });

  it('takes its reference from a chain, and then refuses the topic', async () => {
    const { probe } = stack;
    await switchTo('pilot', []);
    const refusal = probe.next('errors', ({ topic }) => topic === 'rover/car/reference');
    probe.stream('car/reference', { linear: { x: 1 } });
    probe.stream('pilot/commands', { data: [-0.5, 0] });
    expect((await carState((speed) => speed !== 0)).traction_command).toEqual(near(-5, -5));
    expect((await refusal).text).toContain('chained');
    probe.stopStreams();
    await ask('controller_manager/switch_controller', { deactivate_controllers: ['pilot'] });
    await carState((speed) => speed === 0);
  });
});

describe('the trajectory action', () => {
  const ACTION = 'knuckles/follow_joint_trajectory';
  const joint_names = ['front_right_steer_joint', 'front_left_steer_joint'];
  const send = (goal_id: string, points: object[]) =>
    ask(`${ACTION}/send_goal`, { goal_id, goal: { trajectory: { joint_names, points } } });
  const resultOf = async (id: string) =>
    (await stack.probe.next(`${ACTION}/result`, ({ goal_id }) => goal_id === id)).json;
  const slowly = [{ positions: [0.5, 0.5], time_from_start: { sec: 600 } }];

  beforeAll(() => switchTo('knuckles', ['car']));

  it('pre-empts a goal with one of over a megabyte, which succeeds', async () => {
    const results = Promise.all([resultOf('slow'), resultOf('dense')]);
    expect(await send('slow', slowly)).toMatchObject({ accepted: true });
    await stack.probe.next(`${ACTION}/feedback`, ({ goal_id }) => goal_id === 'slow');
    const points = Array.from({ length: 20_000 }, (_, index) => ({
      positions: [(0.2 * (index + 1)) / 20_000, (-0.1 * (index + 1)) / 20_000],
      time_from_start: { nanosec: (index + 1) * 20_000 },
    }));
    expect(await send('dense', points)).toMatchObject({ accepted: true });
    expect(await results).toMatchObject([{ status: 'canceled' }, { status: 'succeeded' }]);
    const { json } = await stack.probe.next('knuckles/controller_state');
    expect(json.feedback.positions).toEqual(near(-0.1, 0.2));
  });

  it("refuses a point beyond the URDF's limits, and says which", async () => {
    const { reason } = await send('far', [{ positions: [0, 0.7], time_from_start: { sec: 1 } }]);
    expect(reason).toContain('points[0]: takes front_left_steer_joint to 0.7');
  });

  it('ends at the e-stop, and does not resume', async () => {
    const { probe } = stack;
    const result = resultOf('stopped');
    await send('stopped', slowly);
    probe.publish('safety/estop', { data: true });
    expect(await result).toMatchObject({
      status: 'aborted',
      result: { error_string: 'the e-stop is latched' },
    });
    probe.publish('safety/estop', { data: false });
    expect(await ask(`${ACTION}/cancel_goal`, {})).toEqual({ accepted: false, reason: 'nothing is running' });
    const output = async () => (await probe.next('knuckles/controller_state')).json.output.positions;
    expect(await output()).toEqual(await output());
  });
});
