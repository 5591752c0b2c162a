import { describe, expect, test } from 'vitest';
import { defineHardware } from '../../services/controller-manager/src/index.ts';
import { block, BROADCASTER, forward, jointTag, MOCK, NODES, offline, robot, TWO } from './rig.ts';

describe('hardware', () => {
  test('hardware_components_initial_state holds components back', async () => {
    const controller_manager = {
      hardware_components_initial_state: { unconfigured: ['A'], inactive: ['B'] },
    };
    const { manager, prepare, run, last } = await offline(
      TWO,
      { ...NODES, controller_manager },
      { spawn: ['states'] },
    );
    prepare('b1');
    run(10);
    expect(manager.listHardwareComponents().map(({ state }) => state.id)).toEqual([1, 2]);
    expect(last('joint_states').name).toEqual(['b']);
    expect(manager.switch({ activate: ['b1'] }).message).toContain('"B" is inactive');
    manager.setHardwareState('B', 'active');
    expect(manager.switch({ activate: ['b1'] }).ok).toBe(true);
    expect(manager.setHardwareState('B', 'inactive')).toEqual(['b1']);
  });

  test('status_publish_rate and a controller’s own update_rate are kept; a rate of 0 is off', async () => {
    const urdf = robot(
      ['a', 'b'],
      block('A', jointTag('a'), MOCK, { status_publish_rate: 20 }),
      block('B', jointTag('b'), MOCK, { status_publish_rate: 0 }),
    );
    const { run, all } = await offline(
      urdf,
      { states: { type: BROADCASTER, update_rate: 30 } },
      { spawn: ['states'] },
    );
    run(2000);
    expect(
      [all('a/hardware_status'), all('b/hardware_status'), all('joint_states')].map(({ length }) => length),
    ).toEqual([40, 0, 60]);
  });

  test('with enforce_command_limits a joint keeps to its speed and stops at its end', async () => {
    const urdf = robot(
      ['a', 'b'],
      block('A', jointTag('a') + jointTag('b'), MOCK, { calculate_dynamics: true }),
    );
    const nodes = {
      ...NODES,
      controller_manager: { enforce_command_limits: true },
      bSpeed: forward(['b'], 'velocity', { command_timeout: 0 }),
    };
    const { send, run, last } = await offline(urdf, nodes, { spawn: ['states', 'a1', 'bSpeed'] });
    run(10);
    send('a1/commands', { data: [-1.5] });
    send('bSpeed/commands', { data: [1] });
    run(1010);
    expect(last('joint_states').position).toEqual([expect.closeTo(-1, 6), expect.closeTo(1, 6)]);
    run(2000);
    expect(last('joint_states').position).toEqual([-1.5, expect.closeTo(2, 6)]);
  });

  test('the mock has offsets, mimic joints and commands for sensors', async () => {
    const sensor = '<sensor name="scale"><state_interface name="force"/></sensor>';
    const values = { position_state_following_offset: 0.1, mock_sensor_commands: true };
    const urdf = robot(
      ['a', 'b'],
      block('A', jointTag('a') + jointTag('b', [], ['position']) + sensor, MOCK, values),
    ).replace('<child link="b_link"/>', '$&<mimic joint="a" multiplier="-2" offset="0.5"/>');
    const nodes = { states: NODES.states, a1: NODES.a1, push: forward(['scale'], 'force') };
    const { send, run, last } = await offline(urdf, nodes, { spawn: Object.keys(nodes) });
    run(10);
    send('a1/commands', { data: [0.4] });
    send('push/commands', { data: [7] });
    run(20);
    expect(last('joint_states')).toMatchObject({ name: ['a', 'b'], position: [0.5, -0.5] });
    expect(last('dynamic_joint_states').interface_values[2]).toEqual({
      interface_names: ['force'],
      values: [7],
    });
  });
});

describe('forward controllers', () => {
  test('a wrong count or a value past the limits is refused whole', async () => {
    const { send, run, last, all } = await offline(
      TWO,
      { ...NODES, both: forward(['a', 'b']) },
      { spawn: ['states', 'both'] },
    );
    run(10);
    send('both/commands', { data: [1] });
    run(1000);
    send('both/commands', { data: [1, 2.5] });
    run(30);
    expect(all('errors')).toMatchObject([
      { cause: 'has 1 values for 2 interfaces: a/position, b/position' },
      {
        field: 'data[1]',
        cause: expect.stringMatching(
          /^2.5 is outside the limits of b\/position, -2…2, set by robot.urdf:3: /,
        ),
      },
    ]);
    expect(last('joint_states').position).toEqual([0, 0]);
  });

  test.each(['velocity', 'effort'])('a %s ends when its sender falls silent', async (kind) => {
    const type = `${kind}_controllers/JointGroup${kind[0]!.toUpperCase()}${kind.slice(1)}Controller`;
    const urdf = robot(['a'], block('A', jointTag('a', [kind])));
    const { send, run, last } = await offline(
      urdf,
      { states: NODES.states, c: { type, joints: ['a'] } },
      { spawn: ['states', 'c'] },
    );
    run(10);
    send('c/commands', { data: [0.5] });
    run(490);
    expect(last('joint_states')[kind]).toEqual([0.5]);
    run(40);
    expect(last('joint_states')[kind]).toEqual([0]);
  });

  test('the e-stop drops the command, and only the driver’s word releases a stop that it latched', async () => {
    const nodes = { ...NODES, aSpeed: forward(['a'], 'velocity', { command_timeout: 0 }) };
    const { send, run, last } = await offline(TWO, nodes, { spawn: ['states', 'aSpeed'] });
    const speedAfter = (topic: string, message: object) => (
      send(topic, message),
      run(30),
      last('joint_states').velocity[0]
    );
    expect(speedAfter('aSpeed/commands', { data: [1] })).toBe(1);
    expect(speedAfter('safety/estop', { data: true })).toBe(0);
    send('safety/state', { estop: true });
    send('safety/estop', { data: false });
    expect(speedAfter('aSpeed/commands', { data: [1] })).toBe(0);
    expect(last('errors').cause).toBe('the e-stop is latched');
    expect(speedAfter('safety/state', { estop: false })).toBe(0);
    expect(speedAfter('aSpeed/commands', { data: [1] })).toBe(1);
  });
});

describe('joint_state_broadcaster', () => {
  const sensor = '<sensor name="probe"><state_interface name="position"/></sensor>';
  const urdf = robot(
    ['a', 'b', 'c'],
    block('X', jointTag('c') + jointTag('a') + sensor),
    block('Y', jointTag('b')),
  );
  const published = async (parameters: object, topic = 'joint_states') => {
    const { run, last } = await offline(urdf, { s: { type: BROADCASTER, ...parameters } }, { spawn: ['s'] });
    run(10);
    return last(topic);
  };

  test.each([
    [{ use_urdf_to_filter: false }, ['c', 'a', 'probe', 'b']],
    [{}, ['a', 'b', 'c']],
    [{ joints: ['b', 'c'], interfaces: ['position'] }, ['b', 'c']],
    [{ joints: ['b', 'c'] }, ['a', 'b', 'c']],
    [{ extra_joints: ['z', 'a'] }, ['a', 'b', 'c', 'z']],
  ])('with %j the order is %j', async (parameters, order) => {
    expect((await published(parameters)).name).toEqual(order);
  });

  test('it works with the interfaces that exist, and fails with none', async () => {
    const some = { joints: ['a'], interfaces: ['velocity', 'torque'], use_local_topics: true };
    expect(await published(some, 's/joint_states')).toMatchObject({
      position: [],
      velocity: [0],
      effort: [],
    });
    expect(await published(some, 's/dynamic_joint_states')).toMatchObject({ joint_names: ['a'] });
    expect(await published(some)).toBeUndefined();
    await expect(published({ joints: ['a'], interfaces: ['torque'] })).rejects.toThrow(
      'none of these is available: a/torque',
    );
  });

  test("a joint with no velocity does not hide the others'", async () => {
    const car = robot(['steer', 'wheel'], block('X', jointTag('steer', ['position']) + jointTag('wheel')));
    const nodes = { s: NODES.states, drive: forward(['wheel'], 'velocity') };
    const { send, run, last } = await offline(car, nodes, { spawn: ['s', 'drive'] });
    run(10);
    send('drive/commands', { data: [0.5] });
    run(20);
    expect(last('joint_states')).toMatchObject({
      name: ['steer', 'wheel'],
      velocity: [null, 0.5],
      effort: [],
    });
  });

  test('a failed read affects only its own slot', async () => {
    const patchy = defineHardware({
      configure: ({ devices }) => ({
        read() {
          for (const [index, { states }] of devices.entries()) {
            states.get('position')!.value = index === 1 ? NaN : index + 1;
            states.get('velocity')!.value = 10 * (index + 1);
          }
        },
      }),
    });
    const three = robot(
      ['a', 'b', 'c'],
      block('X', ['a', 'b', 'c'].map((name) => jointTag(name)).join(''), 'patchy'),
    );
    const { run, all, last } = await offline(
      three,
      { s: NODES.states },
      { spawn: ['s'], hardwareTypes: { patchy } },
    );
    run(10);
    expect(all('joint_states')).toMatchObject([
      { name: ['a', 'c'], position: [1, 3], velocity: [10, 30] },
      { name: ['b'], position: [], velocity: [20] },
    ]);
    expect(
      last('dynamic_joint_states').interface_values.map(({ values }: { values: number[] }) => values),
    ).toEqual([[1, 10], [20], [3, 30]]);
  });
});
