import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { DRIVE_SERVICES, PACKET, ROOT, sleep, Stack } from '../harness/index.ts';
import { example, PATIENT } from './rig.ts';

describe('the arm on the rover', () => {
  let stack: Stack;
  const shoulder = (): number => stack.probe.last('vesc/80/status').position_deg;
  const goal = (goal_id: string, positions: number[], sec: number) =>
    stack.probe.publish('arm_controller/follow_joint_trajectory/send_goal/request', {
      goal_id,
      goal: {
        trajectory: {
          joint_names: ['shoulder', 'elbow'],
          points: [{ positions, time_from_start: { sec } }],
        },
      },
    });
  const result = async (id: string) => {
    const find = () =>
      stack.probe
        .all('arm_controller/follow_joint_trajectory/result')
        .find(({ json }) => json.goal_id === id);
    await expect.poll(find).toBeDefined();
    return find()!.json;
  };
  /** Every position that the shoulder is sent for a while must be where it already is. */
  async function expectItStays() {
    const since = performance.now();
    const sent = () =>
      stack.wire.since(since).filter(({ node, packet }) => node === 80 && packet === PACKET.position);
    await expect.poll(() => sent().length).toBeGreaterThan(15);
    for (const { value } of sent()) expect(Math.abs(value / 1e6 - shoulder())).toBeLessThan(1);
  }

  beforeAll(async () => {
    const config = parse(readFileSync(join(ROOT, 'config/rover-arm/rover.yaml'), 'utf8'));
    stack = await Stack.start({
      services: ['simulator', ...DRIVE_SERVICES],
      config: { ...config, safety: { ...PATIENT.safety, vesc_timeout_ms: 5000 } },
    });
    const manager = await stack.run('controller-manager', [
      ...example('rover-arm'),
      '--spawn',
      'joint_state_broadcaster,arm_controller',
    ]);
    await manager.printed(/activated arm_controller/);
  });
  afterAll(() => stack.stop());

  test('it reaches a goal while the rover drives', async () => {
    const stop = stack.probe.stream('swerve', { data: [0.5, 0, -1, -1] });
    goal('reach', [0.3, -0.5], 2);
    const reached = await result('reach');
    expect(reached.status, JSON.stringify(reached)).toBe('succeeded');
    // 0.3 rad through a 2:1 belt is 34.4°; the elbow's motor is inverted.
    await expect.poll(shoulder).toBeCloseTo(214.4, 0);
    await expect.poll(() => stack.probe.last('vesc/81/status').position_deg).toBeCloseTo(208.6, 0);
    await stack.probe.next('vesc/70/status', ({ erpm }) => erpm > 2900);
    stop();
  });

  test('the e-stop aborts the goal, and after its release the arm stays where it stopped', async () => {
    const { probe } = stack;
    goal('long', [-1, -0.5], 4);
    await probe.next('vesc/80/status', ({ position_deg }) => position_deg < 208);
    probe.publish('safety/estop', { data: true });
    expect(await result('long')).toMatchObject({
      status: 'aborted',
      result: { error_string: expect.stringContaining('e-stop') },
    });
    await probe.next('vesc/80/status', ({ erpm }) => erpm === 0);
    probe.publish('safety/estop', { data: false });
    await probe.next('safety/state', ({ estop }) => !estop);
    await expectItStays();
  });

  test('after the manager stalls, the arm does not jump to where the trajectory has got to', async () => {
    const manager = stack.processes['controller-manager']!;
    const start = shoulder();
    goal('stalled', [-1, -0.5], 4);
    await stack.probe.next('vesc/80/status', ({ position_deg }) => position_deg < start - 5);
    manager.signal('SIGSTOP');
    await sleep(1.3 * PATIENT.safety.command_timeout_ms);
    manager.signal('SIGCONT');
    await expectItStays();
    expect(await result('stalled')).toMatchObject({ status: 'aborted' });
  });
});
