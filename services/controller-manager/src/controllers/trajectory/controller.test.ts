import { describe, expect, it } from 'vitest';
import { Rig, type RigOptions } from '../test-rig.ts';

const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 6));
const duration = (seconds: number) => ({
  sec: Math.floor(seconds),
  nanosec: Math.round((seconds % 1) * 1e9),
});
const move = (seconds: number, positions: number[], more: object = {}) => ({
  joint_names: ['a', 'b'],
  points: [{ positions, time_from_start: duration(seconds), ...more }],
});
const smooth = { velocities: [0, 0] };

async function arm(parameters: object = {}, options: Partial<RigOptions> = {}) {
  const rig = await Rig.start({
    type: 'joint_trajectory_controller/JointTrajectoryController',
    joints: { a: { lower: -5, upper: 5 }, b: {} },
    parameters: {
      joints: ['a', 'b'],
      command_interfaces: ['position'],
      state_interfaces: ['position', 'velocity'],
      ...parameters,
    },
    ...options,
  });
  const ask = async (request: string, message: object) => {
    rig.send(`follow_joint_trajectory/${request}/request`, message);
    await new Promise(setImmediate);
    return rig.last(`follow_joint_trajectory/${request}/response`).data;
  };
  return Object.assign(rig, {
    goal: (trajectory: object, more: object = {}, goal_id = 'one') =>
      ask('send_goal', { goal_id, goal: { trajectory, ...more } }),
    cancel: (message: object = {}) => ask('cancel_goal', message),
    results: () =>
      rig
        .all('follow_joint_trajectory/result')
        .map(({ goal_id, status, result }) =>
          `${goal_id} ${status} ${result.error_code} ${result.error_string}`.trim(),
        ),
    setPoints: () => rig.commands('position', 'a', 'b'),
  });
}

describe('a goal', () => {
  it('of one point that is due at once succeeds where the joints already are, and moves nothing', async () => {
    const rig = await arm();
    rig.run(0.1);
    expect(await rig.goal(move(0, [0, 0.5]))).toMatchObject({ accepted: false });
    expect(await rig.goal(move(0, [0.004, 0]))).toMatchObject({ accepted: true });
    rig.run(0.1);
    expect([rig.results(), rig.setPoints()]).toEqual([['one succeeded 0'], [0, 0]]);
  });

  it('is followed with feedback, and succeeds once', async () => {
    const rig = await arm();
    expect(await rig.goal(move(2, [1, -2], smooth))).toMatchObject({ accepted: true });
    rig.run(1);
    expect(rig.setPoints()).toEqual(near(0.5, -1));
    expect(rig.results()).toEqual([]);
    const { feedback } = rig.last('follow_joint_trajectory/feedback');
    expect(feedback.error.positions).toEqual(near(0, 0));
    expect(feedback.desired.velocities[0]).toBeCloseTo(0.75, 1);
    rig.run(2);
    expect(rig.results()).toEqual(['one succeeded 0']);
    expect(rig.last('controller_state').feedback.positions).toEqual(near(1, -2));
    expect(rig.all('follow_joint_trajectory/feedback').length).toBeCloseTo(40, -1);
  });

  it('is pre-empted with no jump in position or velocity', async () => {
    const rig = await arm({ command_interfaces: ['position', 'velocity'] });
    await rig.goal(move(2, [2, 0], smooth));
    rig.run(1);
    await rig.goal(move(4, [0, 0], smooth), {}, 'two');
    rig.run(0.01);
    expect(rig.setPoints()[0]).toBeCloseTo(1.015, 3);
    expect(rig.commands('velocity', 'a')[0]).toBeCloseTo(1.5, 1);
    rig.run(4.1);
    expect(rig.results()).toEqual(['one canceled -1 pre-empted by a new trajectory', 'two succeeded 0']);
  });

  it('goes on when a bad one is refused', async () => {
    const rig = await arm();
    await rig.goal(move(1, [1, 1]));
    expect([
      await rig.goal(move(1, [6, 0]), {}, 'two'),
      await rig.goal({ ...move(1, [0, 0]), joint_names: ['a', 'c'] }, {}, 'two'),
      await rig.goal({ ...move(1, [0, 0]), header: { stamp: rig.stamp(3600) } }, {}, 'two'),
      await rig.goal(move(1, [0, 0])),
      await rig.cancel({ goal_id: 'two' }),
    ]).toEqual(
      [
        'INVALID_GOAL: points[0]: takes a to 6',
        'INVALID_JOINTS: joint_names[1]',
        "check the sender's clock",
        'this id is running',
        'not running',
      ].map((cause) => ({ accepted: false, reason: expect.stringContaining(cause) })),
    );
    rig.run(1.1);
    expect(rig.results()).toEqual(['one succeeded 0']);
  });

  it('waits for its stamp', async () => {
    const rig = await arm();
    await rig.goal({ ...move(1, [1, 1]), header: { stamp: rig.stamp(2) } });
    rig.run(1.9);
    expect(rig.setPoints()).toEqual([0, 0]);
    rig.run(0.6);
    expect(rig.setPoints()).toEqual(near(0.5, 0.5));
  });

  it.each([
    [{}, 1],
    [{ stop_trajectory_duration: 0.5 }, 1.25],
    [
      {
        constraints: {
          decelerate_on_cancel: true,
          a: { max_deceleration_on_cancel: 1 },
          b: { max_deceleration_on_cancel: 10 },
        },
      },
      1.5,
    ],
  ])('cancelled at 1 rad/s with %j stops at %d', async (parameters, position) => {
    const rig = await arm(parameters);
    await rig.goal(move(3, [3, 3]));
    rig.run(1);
    expect(await rig.cancel()).toMatchObject({ accepted: true });
    rig.run(3);
    expect(rig.setPoints()[0]).toBeCloseTo(position, 1);
    expect(rig.results()).toEqual(['one canceled 0 canceled on request']);
  });

  it('is ended by the e-stop, and the arm then holds where it has sagged to', async () => {
    const rig = await arm();
    await rig.goal(move(2, [2, 2]));
    rig.run(1);
    rig.estop(true);
    expect((await rig.goal(move(1, [0, 0]), {}, 'two')).accepted).toBe(false);
    rig.place('a', 0.3);
    rig.run(0.1);
    rig.estop(false);
    rig.run(3);
    expect(rig.setPoints()).toEqual([0.3, expect.closeTo(1, 1)]);
    expect(rig.results()).toEqual([expect.stringMatching(/^one aborted -1 .*stop/)]);
  });

  it('is aborted when a measurement is lost, and the next one runs once it is back', async () => {
    const rig = await arm();
    await rig.goal(move(2, [2, 2]));
    rig.unreadable.add('b');
    rig.run(0.1);
    expect(rig.setPoints()).toEqual([NaN, NaN]);
    expect((await rig.goal(move(1, [1, 1]))).reason).toContain('b has no measurement');
    rig.unreadable.clear();
    rig.run(0.1);
    await rig.goal(move(1, [1, 1]), {}, 'two');
    rig.run(1.1);
    expect(rig.results()).toEqual(['one aborted -4 b has no measurement', 'two succeeded 0']);
  });
});

describe('with a joint blocked', () => {
  async function blocked(parameters: object, overrides: object = {}) {
    const rig = await arm(parameters);
    rig.blocked.add('b');
    await rig.goal(move(1, [1, 1]), overrides);
    rig.run(3);
    return rig;
  }

  it('a path tolerance aborts the goal, and the joint stops pushing', async () => {
    const rig = await blocked({ constraints: { b: { trajectory: 0.205 } } });
    expect(rig.results()).toEqual([
      "one aborted -4 b's position is off by 0.210, and its tolerance is 0.205",
    ]);
    expect(rig.setPoints()).toEqual(near(0.21, 0));
  });

  it.each([
    [{ constraints: { goal_time: 0.5, b: { goal: 0.1 } } }, {}],
    [{ cmd_timeout: 0.5, constraints: { b: { goal: 0.1 } } }, {}],
    [{}, { goal_tolerance: [{ name: 'b', position: 0.1 }], goal_time_tolerance: duration(0.5) }],
  ])('%j with %j gives up half a second late', async (parameters, overrides) => {
    expect((await blocked(parameters, overrides)).results()).toEqual([
      expect.stringMatching(/^one aborted -5 0\.5\d s after/),
    ]);
  });

  it('a goal may lift a tolerance, and with no goal time it waits', async () => {
    const constraints = { b: { trajectory: 0.2, goal: 0.1 } };
    const rig = await blocked({ constraints }, { path_tolerance: [{ name: 'b', position: -1 }] });
    expect(rig.results()).toEqual([]);
    rig.blocked.clear();
    rig.run(0.1);
    expect(rig.results()).toEqual(['one succeeded 0']);
  });

  it('an aborted motion does not spoil the next activation', async () => {
    const rig = await blocked({ constraints: { b: { trajectory: 0.2 } } });
    rig.blocked.clear();
    rig.restart();
    await rig.goal(move(1, [-1, -1]), {}, 'two');
    rig.run(1.1);
    expect(rig.results()[1]).toBe('two succeeded 0');
  });
});

describe('the topic', () => {
  it('moves the joints, and an empty trajectory stops them', async () => {
    const rig = await arm({ allow_partial_joints_goal: true });
    rig.send('joint_trajectory', { ...move(2, [2]), joint_names: ['b'] });
    rig.run(1);
    rig.send('joint_trajectory', {});
    rig.run(2);
    expect(rig.setPoints()).toEqual([0, expect.closeTo(1, 1)]);
  });

  it('names a bad point on errors', async () => {
    const rig = await arm();
    rig.send('joint_trajectory', move(1, [1]));
    expect(rig.errors()).toContain('points[0].positions');
  });

  it("turns the URDF's continuous joints the short way", async () => {
    const rig = await arm({}, { joints: { a: { lower: -5, upper: 5, start: 3 }, b: { start: 3 } } });
    rig.send('joint_trajectory', move(1, [-3, -3]));
    rig.run(1.1);
    expect(rig.setPoints()).toEqual(near(-3, 2 * Math.PI - 3));
  });

  it('keeps a spline from swinging past a limit', async () => {
    const rig = await arm({ allow_nonzero_velocity_at_trajectory_end: true });
    rig.send('joint_trajectory', move(2, [5, 0], { velocities: [-20, 0] }));
    rig.run(2.1);
    const positions = rig.all('controller_state').map(({ output }) => output.positions[0]);
    expect(Math.max(...positions)).toBe(5);
  });

  it('runs at the scaled speed', async () => {
    const rig = await arm({ 'speed_scaling.initial_scaling_factor': 0.25 });
    rig.send('joint_trajectory', move(1, [1, 1]));
    rig.run(2);
    expect(rig.setPoints()).toEqual(near(0.5, 0.5));
  });
});

it('does not drift after success through a velocity interface', async () => {
  const gains = { p: 2 };
  const constraints = { stopped_velocity_tolerance: 0, a: { goal: 0.3 } };
  const rig = await arm({ command_interfaces: ['velocity'], gains: { a: gains, b: gains }, constraints });
  await rig.goal(move(1, [1, 1]));
  rig.run(1.3);
  expect(rig.results()).toEqual(['one succeeded 0']);
  expect(rig.commands('velocity', 'a')[0]).toBeGreaterThan(0.1);
  rig.run(10);
  expect([rig.position('a'), ...rig.commands('velocity', 'a')]).toEqual(near(1, 0));
});

it("adds a trajectory's effort to the gains' own, within the URDF's limit", async () => {
  const gains = { a: { p: 10 }, b: { p: 10 } };
  const rig = await arm({ command_interfaces: ['effort'], gains }, { joints: { a: {}, b: { effort: 4 } } });
  rig.send('joint_trajectory', move(1, [1, 1], { effort: [3, 3] }));
  rig.run(1.1);
  expect(rig.commands('effort', 'a', 'b')).toEqual(near(13, 4));
});

describe('parameters', () => {
  it('that change nothing are reported', async () => {
    const rig = await arm({
      gains: { a: { p: 1 } },
      constraints: { goal_tim: 1, c: { goal: 1 }, a: { gaol: 1 } },
    });
    expect(rig.unused()).toEqual([
      'constraints.a.gaol',
      'constraints.c',
      'constraints.goal_tim',
      'gains.a.p',
    ]);
  });

  it.each([
    [{ joints: ['a', 'a'] }, 'repeats a'],
    [{ command_joints: ['a'] }, '1 names for 2 joints'],
    [{ command_interfaces: ['velocity', 'effort'] }, 'must be one of'],
    [{ command_interfaces: ['velocity'], state_interfaces: ['position'] }, 'must include velocity'],
    [{ 'constraints.decelerate_on_cancel': true }, 'a.max_deceleration_on_cancel'],
  ])('like %j are refused', async (parameters, cause) => {
    await expect(arm(parameters)).rejects.toThrow(cause);
  });
});

describe('what MoveIt sends', () => {
  const moving = (velocity: number) => move(0.5, [0.1, 0], { velocities: [velocity, 0] });

  it('may keep a little velocity in its last point, unless the file forbids it', async () => {
    expect(await (await arm()).goal(moving(0.004))).toMatchObject({ accepted: true });
    expect((await (await arm()).goal(moving(0.1))).reason).toMatch(/must be at rest/);
    const strict = await arm({ allow_nonzero_velocity_at_trajectory_end: false });
    expect((await strict.goal(moving(0.004))).reason).toMatch(/must be at rest/);
    strict.send('joint_trajectory', moving(0.1));
    expect(strict.errors()).toMatch(/must be at rest/);
  });

  it("may be Servo's stream of single points that are still moving", async () => {
    const rig = await arm();
    for (let step = 1; step <= 20; step++) {
      rig.send('joint_trajectory', move(0.05, [step * 0.01, 0], { velocities: [0.2, 0] }));
      rig.run(0.05);
    }
    rig.run(1);
    expect([rig.errors(), rig.setPoints()]).toEqual(['[]', near(0.2, 0)]);
  });

  it('may lead back from just past a limit, but no further out', async () => {
    const rig = await arm({}, { joints: { a: { lower: -3, upper: 3, start: 3.002 }, b: {} } });
    const via = (position: number) => ({
      joint_names: ['a', 'b'],
      points: [move(0, [3.002, 0]), move(0.1, [position, 0]), move(1, [2.5, 0])].flatMap(
        ({ points }) => points,
      ),
    });
    expect((await rig.goal(via(3.003))).reason).toMatch(/outside its limits/);
    await rig.goal(via(3.001));
    rig.run(1.1);
    expect([rig.results(), rig.setPoints()]).toEqual([['one succeeded 0'], near(2.5, 0)]);
  });
});

it('pauses at a speed scaling factor of 0', async () => {
  const rig = await arm();
  await rig.goal(move(1, [1, 0]));
  rig.run(0.5);
  rig.send('speed_scaling_input', { factor: 0 });
  rig.run(2);
  expect(rig.setPoints()).toEqual(near(0.5, 0));
  rig.send('speed_scaling_input', { factor: 0.5 });
  rig.run(0.5);
  expect(rig.setPoints()).toEqual(near(0.75, 0));
});

describe('a long trajectory', () => {
  // Over 256 KiB, so that the bus takes more than one step to cut it up, and the controller some 60 to read it.
  const points = Array.from({ length: 6000 }, (_, index) => ({
    positions: [1 + index / 6000, 0],
    time_from_start: duration(1 + index / 6000),
  }));
  const long = { joint_names: ['a', 'b'], points };
  const reply = async (rig: Rig) => {
    await new Promise(setImmediate);
    return rig.last('follow_joint_trajectory/send_goal/response').data;
  };
  const sendLong = (rig: Rig, trajectory: object = long) =>
    rig.send('follow_joint_trajectory/send_goal/request', { goal_id: 'long', goal: { trajectory } });

  it('is read while the running one goes on, and takes over from where that has got to', async () => {
    const rig = await arm();
    await rig.goal(move(1, [-1, 0]));
    rig.run(0.01);
    sendLong(rig);
    rig.run(0.02);
    expect([rig.results(), rig.setPoints()]).toEqual([[], near(-0.03, 0)]);
    rig.run(3);
    expect(await reply(rig)).toMatchObject({ accepted: true });
    expect(rig.results()).toEqual([expect.stringMatching(/^one canceled/), 'long succeeded 0']);
    const path: number[] = rig.all('controller_state').map(({ reference }) => reference.positions[0]);
    expect(
      Math.max(...path.slice(1).map((position, index) => Math.abs(position - path[index]!))),
    ).toBeLessThan(0.03);
    expect(path.at(-1)).toBeCloseTo(2, 3);
  });

  it('is followed even in a stream that comes faster than it can be read', async () => {
    const rig = await arm();
    for (let sent = 0; sent < 8; sent++) {
      rig.send('joint_trajectory', { ...long, points: points.slice(-3000) });
      rig.run(0.02);
    }
    expect(rig.setPoints()[0]).toBeGreaterThan(0.05);
  });

  describe.each([0, 0.02])('never starts if, %d s after it came,', (delay) => {
    it.each<[string, (rig: Awaited<ReturnType<typeof arm>>) => unknown]>([
      ['the e-stop is set and released', (rig) => [true, false].forEach((latched) => rig.estop(latched))],
      ['everything is canceled', (rig) => rig.cancel()],
      ['it is canceled', (rig) => rig.cancel({ goal_id: 'long' })],
      ['an empty trajectory comes', (rig) => rig.send('joint_trajectory', {})],
      ['a short trajectory comes', (rig) => rig.send('joint_trajectory', move(0.1, [0, 0]))],
      ['the controller is restarted', (rig) => rig.restart()],
    ])('%s', async (_, interrupt) => {
      const rig = await arm();
      sendLong(rig);
      rig.run(delay);
      await interrupt(rig);
      rig.run(0.3);
      expect((await reply(rig)).reason).toMatch(/^INVALID_GOAL: dropped while it was being read/);
      expect(rig.setPoints()).toEqual([0, 0]);
    });
  });

  it('is not dropped for a trajectory that is refused, and is refused for a mistake in its last point', async () => {
    const rig = await arm();
    rig.send('joint_trajectory', long);
    rig.run(0.02);
    rig.send('joint_trajectory', move(1, [99, 0]));
    rig.run(0.2);
    sendLong(rig, { ...long, points: [...points, { postions: [0, 0] }] });
    rig.run(2);
    expect((await reply(rig)).reason).toMatch(/points\[6000\].postions: unknown field/);
    expect(rig.setPoints()[0]).toBeCloseTo(2, 3);
  });
});
