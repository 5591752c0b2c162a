import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { PACKET, PATIENT, sleep, Stack } from '../harness/index.ts';
import { block, forward, jointTag, params, robot, yaml } from './rig.ts';

const wheel = (name, vesc_id) =>
  jointTag(name, ['velocity'], ['position', 'velocity'], params({ vesc_id, gear_ratio: 6, pole_pairs: 7 }));
const URDF = robot(
  ['wheel_left', 'wheel_right', 'wheel_auger'],
  block('Base', wheel('wheel_left', 70) + wheel('wheel_right', 72), 'swervebus/VescSystem'),
  block('Auger', wheel('wheel_auger', 80), 'swervebus/VescSystem'),
);
const NODES = {
  controller_manager: { update_rate: 50 },
  base: {
    type: 'diff_drive_controller/DiffDriveController',
    left_wheel_names: ['wheel_left'],
    right_wheel_names: ['wheel_right'],
    wheel_separation: 0.6,
    wheel_radius: 0.1,
  },
  auger: forward(['wheel_auger'], 'velocity'),
};

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({
    services: ['simulator', 'can-driver'],
    config: { ...PATIENT, can: { motors: [{ id: 80, max_rpm: 2000 }] } },
  });
  const [urdf, nodes] = [join(stack.dir, 'robot.urdf'), join(stack.dir, 'controllers.yaml')];
  writeFileSync(urdf, URDF);
  writeFileSync(nodes, yaml(NODES));
  const manager = await stack.run('controller-manager', [
    '--urdf',
    urdf,
    '--params',
    nodes,
    '--spawn',
    'base,auger',
  ]);
  await manager.printed(/activated .*base/);
  await manager.printed(/activated .*auger/);
});
afterAll(() => stack.stop());

const state = () => stack.probe.last('safety/state');

test.each([
  ['base/cmd_vel', 70, { linear: { x: 0.1 } }, {}, { type: 'silence', id: 75 }],
  ['auger/commands', 80, { data: [1] }, { data: [0] }, { type: 'kill_switch', id: 80 }],
])(
  'a sender on %s that keeps commanding through a hardware stop must rest first',
  async (topic, id, moving, resting, fault) => {
    // The base is slower than a VESC's minimum, so it crawls on a duty.
    const turns = ({ node, packet, value }) =>
      node === id && [PACKET.rpm, PACKET.duty].includes(packet) && value > 0;
    let payload: object = moving;
    const stop = stack.probe.stream(topic, () => payload);
    await stack.wire.next(turns);
    stack.probe.publish('sim/fault', fault);
    await expect.poll(() => state().hardware_stop).toContain(id);
    const { at } = await stack.wire.next(({ node, packet }) => node === id && packet === PACKET.brake);
    stack.probe.publish('sim/fault', { type: 'clear' });
    await expect.poll(state).toMatchObject({ hardware_stop: [], shut_out: [{ topic }] });
    await sleep(2500);
    expect(state().reason).toMatch(/^let go of the stick/);
    expect(stack.wire.since(at).filter(turns)).toEqual([]);

    payload = resting;
    await expect.poll(() => state().shut_out).toEqual([]);
    payload = moving;
    await stack.wire.next(turns);
    await expect.poll(() => state().reason).toBe('');
    stop();
  },
);
