import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Stack, swervebus } from '../harness/index.ts';
import {
  block,
  BROADCASTER,
  example,
  FORWARD,
  forward,
  jointTag,
  near,
  PATIENT,
  robot,
  yaml,
} from './rig.ts';

describe('the table arm', () => {
  let stack: Stack;
  const states = () =>
    Object.fromEntries(
      stack.probe
        .last('controller_manager/activity')
        .controllers.map((each: { name: string; state: { label: string } }) => [each.name, each.state.label]),
    );
  beforeAll(async () => {
    stack = await Stack.start({ services: [], config: PATIENT });
  });
  afterAll(() => stack.stop());

  test('a spawner that starts first waits for the manager, and the arm follows commands', async () => {
    const spawned = stack.cli('spawner', 'joint_state_broadcaster', 'position_controller');
    const manager = await stack.run('controller-manager', example('arm'));
    expect(await spawned).toMatchObject({
      code: 0,
      stderr: '',
      stdout: expect.stringContaining('activated position_controller'),
    });
    expect(manager.stderr).toMatch(/running at SCHED_FIFO 50|without real-time priority: .*(rtprio|koffi)/);
    expect(manager.stderr).not.toContain('no effect');
    const stop = stack.probe.stream('position_controller/commands', { data: [0.5, -1] });
    await stack.probe.next('joint_states', ({ position }) => near(position, [0.5, -1]));
    stop();
  });

  test('it reports in all three ways, and the loop reports its jitter', async () => {
    const { probe } = stack;
    const line = (name: string) =>
      probe.last('diagnostics')?.status.find((each: { name: string }) => each.name === name);
    await expect.poll(() => probe.last('arm/custom_status')).toEqual({ data: '2 servos are alive' });
    await expect.poll(() => line('Arm')).toMatchObject({ level: 0, message: 'Hardware is OK' });
    expect(line('controller-manager').values.map(({ key }: { key: string }) => key)).toEqual(
      expect.arrayContaining(['jitter_p99_ms', 'overruns', 'update_rate_hz', 'scheduling']),
    );
    await expect
      .poll(() => probe.last('arm/hardware_status'))
      .toMatchObject({
        hardware_id: 'Arm',
        hardware_device_states: [
          {
            device_id: 'shoulder',
            hardware_status: [{ health_status: 1, operational_mode: 2, power_state: 3 }],
          },
          { device_id: 'elbow' },
        ],
      });
  });

  test('control and unspawner list, switch and unload', async () => {
    const refused = await stack.cli(
      'control',
      'load_controller',
      'trajectory_controller',
      '--set-state',
      'active',
    );
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('claimed by "position_controller"'),
    });
    await stack.cli(
      'control',
      'switch',
      '--deactivate',
      'position_controller',
      '--activate',
      'trajectory_controller',
      '--strict',
    );
    const cleaned = await stack.cli('control', 'cleanup_controller', 'position_controller');
    expect(cleaned.stdout).toContain('position_controller is unconfigured');
    const [removed, listed, verbose] = await Promise.all([
      stack.cli('unspawner', 'position_controller'),
      stack.cli('control', 'list_hardware_interfaces'),
      stack.cli('control', 'list_controllers', '-v'),
    ]);
    expect(verbose.stdout).toMatch(/required state interfaces +shoulder\/position/);
    expect(removed.code).toBe(0);
    expect(listed.stdout).toMatch(/command +elbow\/position +available +claimed/);
    await expect.poll(states).toEqual({ joint_state_broadcaster: 'active', trajectory_controller: 'active' });
  });

  test('a spawner brings its own type, file and namespace, and unloads when it is ended', async () => {
    const file = join(stack.dir, 'own.yaml');
    // The other section makes the file long enough to be read in a worker.
    const other = { notes: 'x'.repeat(4000) };
    writeFileSync(file, yaml({ own: { joints: ['elbow'], interface_name: 'position', gain: 2 }, other }));
    const spawner = swervebus(
      ['spawner', 'own', '-t', FORWARD, '-p', file, '-n', 'left', '--inactive', '-u'],
      stack.variables,
    );
    await spawner.printed(/waiting for Ctrl-C/);
    expect(spawner.stderr).toContain(`${file}:8: gain: has no effect`);
    await expect.poll(() => states()['left/own']).toBe('inactive');
    expect(await spawner.stop('SIGINT')).toBe(0);
    await expect.poll(() => states()['left/own']).toBeUndefined();
  });

  test('a second manager takes its URDF from a remapped topic, and keeps to its namespace', async () => {
    const { probe } = stack;
    const file = join(stack.dir, 'pan.yaml');
    writeFileSync(file, yaml({ '/**/states': { type: BROADCASTER }, '/head/aim': forward(['pan']) }));
    const flags = [
      '--params',
      file,
      '--namespace',
      'head',
      '--remap',
      'robot_description:=/pan/robot_description',
    ];
    const manager = await stack.run('controller-manager', [
      ...flags,
      '--spawn',
      'states,aim',
      '--mock-hardware',
    ]);
    probe.publish('pan/robot_description', { data: '<robot' });
    await manager.printed(/refused: pan\/robot_description/);
    probe.publish('pan/robot_description', {
      data: robot(['pan'], block('Head', jointTag('pan'), 'acme/Head')),
    });
    probe.stream('head/aim/commands', { data: [0.25] });
    await probe.next('head/joint_states', ({ position }) => position[0] === 0.25);
    expect((await probe.next('joint_states')).json.name).toEqual(['shoulder', 'elbow']);

    probe.publish('head/controller_manager/switch_controller/request', {
      deactivate_controllers: ['aim'],
      transaction: 't',
    });
    expect((await probe.next('head/controller_manager/switch_controller/response')).json).toEqual({
      transaction: 't',
      ok: true,
      data: { ok: true, message: 'deactivated aim' },
    });
    expect(await manager.stop('SIGTERM')).toBe(0);
  });
});
