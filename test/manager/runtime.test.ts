import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as z from 'zod';
import { topics } from '../../libs/messages/src/index.ts';
import { defineController, defineHardware } from '../../services/controller-manager/src/index.ts';
import { block, jointTag, NODES, offline, robot, TWO } from './rig.ts';

/** Commands a/position, and throws in the method that its parameter names. */
const controllerTypes = {
  faulty: defineController({
    parameters: z.strictObject({ fails: z.string() }),
    configure({ fails }, context) {
      context.command('a/position');
      const fail = (method: string) => () => {
        if (method === fails) throw new Error('it broke');
      };
      return { activate: fail('activate'), update: fail('update') };
    },
  }),
};

describe('switching', () => {
  test('a command interface has one owner, and strict switches all or nothing', async () => {
    const { manager, prepare, states } = await offline(TWO, NODES, { spawn: ['a1'] });
    prepare('a2', 'b1');
    const strict = manager.switch({ activate: ['b1', 'a2'], strictness: 'strict' });
    expect(strict).toEqual({ ok: false, message: expect.stringContaining('a/position is claimed by "a1"') });
    expect(states()).toEqual({ a1: 'active', a2: 'inactive', b1: 'inactive' });

    expect(manager.switch({ activate: ['b1', 'a2'], strictness: 'best_effort' }).ok).toBe(true);
    expect(states()).toEqual({ a1: 'active', a2: 'inactive', b1: 'active' });
    expect(manager.switch({ activate: ['a2'], deactivate: ['a1'], strictness: 'strict' }).ok).toBe(true);
    expect(states()).toEqual({ a1: 'inactive', a2: 'active', b1: 'active' });
  });

  test('a best-effort switch to what is already so succeeds, as in ROS', async () => {
    const { manager } = await offline(TWO, NODES, { spawn: ['states'] });
    expect(manager.switch({ activate: ['states'], strictness: 'best_effort' }).ok).toBe(true);
    expect(manager.switch({ activate: ['states'], strictness: 'strict' }).ok).toBe(false);
  });

  test('a best-effort switch that could do nothing is an error', async () => {
    const { manager } = await offline(TWO, NODES, { spawn: ['states'] });
    expect(manager.switch({ activate: ['statse'], strictness: 'best_effort' })).toEqual({
      ok: false,
      message: 'nothing was switched; "statse" is not loaded; did you mean "states"?',
    });
  });

  test('a controller in both lists restarts, and forgets its command', async () => {
    const { manager, send, run, last } = await offline(TWO, NODES, { spawn: ['states', 'aSpeed'] });
    send('aSpeed/commands', { data: [0.5] });
    run(30);
    expect(last('joint_states').velocity).toEqual([0.5, 0]);
    expect(manager.switch({ activate: ['aSpeed'], deactivate: ['aSpeed'], strictness: 'strict' }).ok).toBe(
      true,
    );
    run(30);
    expect(last('joint_states').velocity).toEqual([0, 0]);
  });

  test('a strict switch is undone when a controller fails to activate', async () => {
    const nodes = { ...NODES, bad: { type: 'faulty', fails: 'activate' } };
    const { manager, prepare, states } = await offline(TWO, nodes, { spawn: ['a1'], controllerTypes });
    prepare('b1', 'bad');
    const outcome = manager.switch({ activate: ['b1', 'bad'], deactivate: ['a1'], strictness: 'strict' });
    expect(outcome).toEqual({ ok: false, message: expect.stringContaining('it broke') });
    expect(states()).toEqual({ a1: 'active', b1: 'inactive', bad: 'inactive' });
  });

  test('force_auto makes room on the same joint', async () => {
    const { manager, prepare, states } = await offline(TWO, NODES, { spawn: ['a1', 'outer', 'b1'] });
    prepare('aSpeed');
    manager.switch({ activate: ['aSpeed'], strictness: 'force_auto' });
    expect(states()).toEqual({ a1: 'inactive', outer: 'inactive', b1: 'active', aSpeed: 'active' });
  });

  test('no series of switches shares a claim, breaks a chain, or changes anything when it fails', async () => {
    const names = Object.keys(NODES);
    const some = fc.subarray([...names, 'ghost']);
    const strictness = fc.constantFrom('strict', 'best_effort', 'auto', 'force_auto');
    const { manager, prepare, states, forget } = await offline(TWO, NODES);
    prepare(...names);
    fc.assert(
      fc.property(fc.record({ activate: some, deactivate: some, strictness }), (wish) => {
        const before = states();
        if (!manager.switch(wish).ok) expect(states()).toEqual(before);
        const claims = manager.listControllers().flatMap((each) => each.claimed_interfaces);
        expect(new Set(claims).size).toBe(claims.length);
        if (states().outer === 'active') expect(states().a1).toBe('active');
        forget();
      }),
      { seed: 6, numRuns: 400 },
    );
  });
});

describe('chains', () => {
  test('a command passes down a chain within one cycle, whatever the order of loading', async () => {
    const { manager, prepare, send, run, last } = await offline(TWO, NODES, { spawn: ['states'] });
    prepare('a1', 'outer');
    expect(manager.switch({ activate: ['outer'] }).message).toContain(
      'chained to "a1", which would not be active',
    );
    manager.switch({ activate: ['outer'], strictness: 'auto' });
    run(10);
    send('outer/commands', { data: [1.25] });
    // One cycle writes it, and the next reads it back.
    run(20);
    expect(last('joint_states').position).toEqual([1.25, 0]);
    expect(manager.listControllers()).toMatchObject([
      {},
      { name: 'a1', is_chained: true, reference_interfaces: ['a/position'] },
      { name: 'outer', chain_connections: [{ name: 'a1', reference_interfaces: ['a/position'] }] },
    ]);
    send('a1/commands', { data: [0] });
    expect(last('errors').cause).toContain('a1 is chained');
    expect(manager.switch({ deactivate: ['a1'] }).message).toContain('"outer" is chained to it');
  });
});

describe('errors', () => {
  test("a controller's error stops it alone, and starts its fallback", async () => {
    const nodes = { ...NODES, bad: { type: 'faulty', fails: 'update', fallback_controllers: ['a2'] } };
    const { run, states, logged } = await offline(TWO, nodes, { spawn: ['bad', 'b1'], controllerTypes });
    run(10);
    expect(states()).toEqual({ bad: 'inactive', b1: 'active', a2: 'active' });
    expect(logged).toContain('"bad" failed: it broke; deactivated bad');
  });

  test("an error in a controller's timer counts as its error", async () => {
    const timed = defineController({
      parameters: z.strictObject({}),
      configure(_parameters, context) {
        context.after(50, () => expect.unreachable('it broke'));
        return { update() {} };
      },
    });
    const nodes = { ...NODES, bad: { type: 'timed', fallback_controllers: ['a2'] } };
    const { run, states } = await offline(TWO, nodes, { spawn: ['bad'], controllerTypes: { timed } });
    run(60);
    expect(states()).toEqual({ bad: 'inactive', a2: 'active' });
  });

  test.each(['timer', 'handler', 'status'])(
    "an error in hardware's %s is a hardware error",
    async (where) => {
      const failIn = (place: string) => (place === where ? expect.unreachable('cable out') : []);
      const flaky = defineHardware({
        configure(context) {
          context.every(20, () => failIn('timer'));
          context.on(topics.imu, () => failIn('handler'));
          return { read() {}, status: () => failIn('status') };
        },
      });
      const urdf = robot(
        ['a', 'b'],
        block('A', jointTag('a'), 'flaky', { status_publish_rate: 50 }),
        block('B', jointTag('b')),
      );
      const { run, send, states, logged } = await offline(urdf, NODES, {
        spawn: ['a1', 'b1'],
        hardwareTypes: { flaky },
      });
      run(10);
      send('imu', {});
      run(100);
      expect(states()).toEqual({ a1: 'inactive', b1: 'active' });
      expect(logged.filter((line) => line.includes('cable out'))).toHaveLength(1);
    },
  );

  test('two faulty controllers that fall back on each other both come to rest', async () => {
    const faulty = (other: string) => ({ type: 'faulty', fails: 'update', fallback_controllers: [other] });
    const { run, states } = await offline(
      TWO,
      { x: faulty('y'), y: faulty('x') },
      { spawn: ['x'], controllerTypes },
    );
    run(50);
    expect(states()).toEqual({ x: 'inactive', y: 'inactive' });
  });

  test('a hardware error stops just its users, and the hardware can be restarted', async () => {
    let broken = false;
    const flaky = defineHardware({
      configure: ({ devices }) => ({
        read() {
          if (broken) throw new Error('cable out');
          devices[0]!.states.get('position')!.value = 0.3;
        },
      }),
    });
    const urdf = robot(
      ['a', 'b'],
      block('A', jointTag('a'), 'flaky', { status_publish_rate: 100 }),
      block('B', jointTag('b')),
    );
    const { manager, run, states, last } = await offline(urdf, NODES, {
      spawn: ['states', 'a1', 'outer', 'b1'],
      hardwareTypes: { flaky },
    });
    broken = true;
    run(30);
    expect(states()).toEqual({ states: 'active', a1: 'inactive', outer: 'inactive', b1: 'active' });
    expect(last('joint_states').name).toEqual(['b']);
    expect(last('a/hardware_status').hardware_device_states[0].hardware_status[0].health_status).toBe(4);
    expect(manager.switch({ activate: ['a1'] }).message).toContain('"A" is unconfigured (cable out)');

    broken = false;
    manager.setHardwareState('A', 'active');
    run(10);
    expect(states().a1).toBe('inactive');
    expect(last('joint_states').position).toEqual([0.3, 0]);
  });
});
