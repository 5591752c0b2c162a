import { describe, expect, it } from 'vitest';
import { Rig } from '../test-rig.ts';

const POSITION = 'position_controllers/GripperActionController';
const EFFORT = 'effort_controllers/GripperActionController';
const PARALLEL = 'parallel_gripper_action_controller/GripperActionController';
const GAINS = { gains: { finger: { p: 500 } } };

function start(type: string, parameters: object = {}): Promise<Rig> {
  const joints = { finger: { lower: 0, upper: 0.8, effort: 40, start: 0.1, damping: 50 } };
  return Rig.start({ type, parameters: { joint: 'finger', ...parameters }, joints });
}

function send(rig: Rig, command: object, goal_id = 'a') {
  rig.send('gripper_cmd/send_goal/request', { goal_id, goal: { command } });
  const { data, error } = rig.last('gripper_cmd/send_goal/response');
  return data ?? error;
}

describe.each([
  [POSITION, {}, (position: number) => ({ position })],
  [EFFORT, { ...GAINS, max_effort: 20 }, (position: number) => ({ position })],
  [PARALLEL, {}, (position: number) => ({ position: [position] })],
])('%s', (type, parameters, to) => {
  it('stays where it is, and then reaches a goal', async () => {
    const rig = await start(type, parameters);
    expect(rig.position('finger')).toBe(0.1);
    expect(send(rig, to(0.5))).toMatchObject({ accepted: true });
    rig.run(3);
    expect(rig.position('finger')).toBeCloseTo(0.5, 3);
    expect(rig.all('gripper_cmd/result')).toMatchObject([
      { goal_id: 'a', status: 'succeeded', result: { reached_goal: true, stalled: false } },
    ]);
  });

  it.each([
    [false, 'aborted'],
    [true, 'succeeded'],
  ])('with allow_stalling %s, a stall ends as %s, and it keeps its grip', async (allow_stalling, status) => {
    const rig = await start(type, { ...parameters, allow_stalling });
    rig.blocked.add('finger');
    send(rig, to(0.5));
    rig.run(0.95);
    expect(rig.all('gripper_cmd/result')).toEqual([]);
    expect(rig.all('gripper_cmd/feedback').length).toBeGreaterThan(15);
    rig.run(0.1);
    expect(rig.last('gripper_cmd/result')).toMatchObject({
      status,
      result: { stalled: true, reached_goal: false },
    });
    rig.blocked.clear();
    rig.run(3);
    expect(rig.position('finger')).toBeCloseTo(0.5, 3);
  });

  it.each([
    ['a cancel', 'canceled', (rig: Rig) => rig.send('gripper_cmd/cancel_goal/request', {})],
    ['the e-stop', 'aborted', (rig: Rig) => [true, false].forEach((latched) => rig.estop(latched))],
    ['a restart', 'aborted', (rig: Rig) => rig.restart()],
    ['a lost measurement', 'aborted', (rig: Rig) => (rig.unreadable.add('finger'), rig.run(0.02))],
  ])('after %s the goal is %s, and the joint stays', async (_, status, interrupt) => {
    const rig = await start(type, parameters);
    rig.blocked.add('finger');
    send(rig, to(0.5));
    rig.run(0.2);
    interrupt(rig);
    rig.blocked.clear();
    rig.unreadable.clear();
    rig.run(1);
    expect(rig.all('gripper_cmd/result')).toMatchObject([{ status }]);
    expect(rig.position('finger')).toBeCloseTo(0.1, 5);
  });

  it('lets a new goal pre-empt the running one, unless it is refused', async () => {
    const rig = await start(type, parameters);
    send(rig, to(0.5));
    expect(send(rig, to(0.9), 'far').reason).toMatch(/0.9 is outside the limits of finger/);
    send(rig, to(0.805), 'b');
    rig.run(4);
    expect(rig.all('gripper_cmd/result')).toMatchObject([
      { goal_id: 'a', status: 'canceled' },
      { goal_id: 'b', status: 'succeeded' },
    ]);
    expect(rig.position('finger')).toBeCloseTo(0.8, 3);
    rig.estop(true);
    expect(send(rig, to(0.2), 'c')).toMatchObject({
      accepted: false,
      reason: expect.stringContaining('e-stop'),
    });
  });
});

it.each([
  [5, 5],
  [0, 20],
  [100, 40],
])("a goal's max_effort of %d presses with %d", async (max_effort, effort) => {
  const rig = await start(EFFORT, { ...GAINS, max_effort: 20 });
  rig.blocked.add('finger');
  send(rig, { position: 0.5, max_effort });
  rig.run(1.2);
  expect(rig.commands('effort', 'finger')).toEqual([effort]);
  expect(rig.last('gripper_cmd/result').result).toMatchObject({ position: 0.1, effort });
});

it('refuses a goal that allows no effort', async () => {
  expect(send(await start(EFFORT, GAINS), { position: 0.5 }).reason).toMatch(/max_effort: is 0/);
});

it("hands the parallel gripper's limits to the interfaces that are named", async () => {
  const rig = await start(PARALLEL, {
    max_effort_interface: 'finger/effort',
    max_velocity_interface: 'finger/velocity',
  });
  const limits = () => ['effort', 'velocity'].flatMap((kind) => rig.commands(kind, 'finger'));
  expect(limits()).toEqual([10, 0.1]);
  send(rig, { position: [0.5], effort: [3], velocity: [0.02] });
  rig.run(0.1);
  expect(limits()).toEqual([3, 0.02]);
  expect(rig.last('gripper_cmd/result').result.state).toMatchObject({ name: ['finger'], position: [0.5] });
  expect(send(rig, { position: [0.1, 0.2] }, 'b').reason).toMatch(/has 2 values, and needs one/);
});
