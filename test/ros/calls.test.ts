import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { ACTION, ACTION_TYPE, ARM, reach, STATUS } from './arm.ts';
import { VENDORS } from './build-peers.ts';
import type { Peer } from './peer.ts';
import { Rig } from './rig.ts';

const FROM_ROS = ['odometry/reset', 'controller_manager/*', ACTION.slice(1)];
const newId = () => [...randomBytes(16)];
const hasId = (id: number[]) => (message) => String(message.uuid) === String(id);

let rig: Rig;

async function startArm(ros: object): Promise<void> {
  rig = await Rig.start({ config: { ros: { from_ros: FROM_ROS, ...ros } } });
  await rig.stack.run('controller-manager', ARM);
}

function manager(peer: Peer, name: string, type: string, ask: string, answer: string) {
  return peer.client(`/controller_manager/${name}`, `controller_manager_msgs/srv/${type}`, ask, answer);
}

/** The three services and two topics of rclcpp_action's client. */
async function actionClient(peer: Peer) {
  const base = `${ACTION}/_action`;
  const [send, result, cancel, feedback, status] = await Promise.all([
    peer.client(`${base}/send_goal`, `${ACTION_TYPE}_SendGoal`, 'SendGoal', 'Accepted'),
    peer.client(`${base}/get_result`, `${ACTION_TYPE}_GetResult`, 'GetResult', 'Result'),
    peer.client(`${base}/cancel_goal`, 'action_msgs/srv/CancelGoal', 'Cancel', 'Canceling'),
    peer.reader(`rt${base}/feedback`, `${ACTION_TYPE}_FeedbackMessage`, { struct: 'Feedback' }).matched(),
    peer.reader(`rt${base}/status`, 'action_msgs/msg/GoalStatusArray', { latched: true }).matched(),
  ]);
  return {
    result: (uuid: number[]) => result({ uuid }),
    cancel: (uuid?: number[]) => cancel({ goal_info: { uuid } }),
    feedback: (uuid: number[], test: (message) => boolean = () => true) =>
      feedback.heard((each) => hasId(uuid)(each) && test(each)),
    listed: (uuid: number[], wanted: number) =>
      status.heard(({ status_list }) =>
        status_list.some((each) => hasId(uuid)(each.goal_info) && each.status === wanted),
      ),
    async send(goal: object) {
      const uuid = newId();
      return { uuid, accepted: (await send({ uuid, ...goal })).accepted };
    },
  };
}

describe('as Humble', () => {
  beforeAll(() => startArm({}));
  afterEach(() => rig.tidy());
  afterAll(() => rig?.stop());

  describe.each(VENDORS)('with a %s peer', (vendor) => {
    it("takes a controller through its life with the manager's services", async () => {
      const peer = rig.peer(vendor);
      const [list, load, configure, change, unload] = await Promise.all([
        manager(peer, 'list_controllers', 'ListControllers', 'Empty', 'HumbleControllers'),
        manager(peer, 'load_controller', 'LoadController', 'Name', 'Ok'),
        manager(peer, 'configure_controller', 'ConfigureController', 'Name', 'Ok'),
        manager(peer, 'switch_controller', 'SwitchController', 'HumbleSwitch', 'Ok'),
        manager(peer, 'unload_controller', 'UnloadController', 'Name', 'Ok'),
      ]);
      const name = 'position_controller';
      const listed = async () => (await list()).controller.find((each) => each.name === name);
      const swap = (on: string, off?: string) =>
        change({ activate_controllers: [on], deactivate_controllers: off ? [off] : [], strictness: 2 });

      expect((await load({ name: 'nonesuch' })).ok).toBe(false);
      expect([(await load({ name })).ok, (await configure({ name })).ok]).toEqual([true, true]);
      expect((await swap(name)).ok, 'the joints are claimed').toBe(false);
      expect((await swap(name, 'trajectory_controller')).ok).toBe(true);
      expect(await listed()).toMatchObject({
        state: 'active',
        type: 'forward_command_controller/ForwardCommandController',
        claimed_interfaces: ['shoulder/position', 'elbow/position'],
      });
      expect((await swap('trajectory_controller', name)).ok).toBe(true);
      expect((await unload({ name })).ok).toBe(true);
      expect(await listed()).toBeUndefined();
    });

    it("lists and sets the manager's hardware", async () => {
      const peer = rig.peer(vendor);
      const [types, components, interfaces, set] = await Promise.all([
        manager(peer, 'list_controller_types', 'ListControllerTypes', 'Empty', 'Types'),
        manager(peer, 'list_hardware_components', 'ListHardwareComponents', 'Empty', 'HumbleComponents'),
        manager(peer, 'list_hardware_interfaces', 'ListHardwareInterfaces', 'Empty', 'HumbleInterfaces'),
        manager(peer, 'set_hardware_component_state', 'SetHardwareComponentState', 'SetState', 'OkState'),
      ]);
      const state = { id: 3, label: 'active' };
      expect((await types()).types).toContain('joint_trajectory_controller/JointTrajectoryController');
      expect((await components()).components).toMatchObject([
        { name: 'Arm', type: 'system', class_type: './servos.mjs', state },
      ]);
      expect((await interfaces()).command_interfaces).toContainEqual({
        name: 'elbow/position',
        is_available: true,
        is_claimed: true,
      });
      expect(await set({ name: 'Arm', target_state: { id: 3 } })).toMatchObject({ ok: true, state });
    });

    it('runs a trajectory to its end, with feedback on the way', async () => {
      const peer = rig.peer(vendor);
      const action = await actionClient(peer);
      const target = vendor === 'fast' ? 0.6 : -0.6;
      const { uuid, accepted } = await action.send(reach(target, 1));
      expect(accepted).toBe(true);
      await action.listed(uuid, STATUS.executing);
      expect(await action.result(uuid)).toMatchObject({ status: STATUS.succeeded, error_code: 0 });
      await action.listed(uuid, STATUS.succeeded);

      const between = await action.feedback(
        uuid,
        ({ actual }) => Math.abs(actual.positions[0] - target / 2) < 0.25,
      );
      expect(between.joint_names).toEqual(['shoulder', 'elbow']);
      expect(between.error.positions[0]).toBeCloseTo(
        between.desired.positions[0] - between.actual.positions[0],
      );
      await peer
        .reader('rt/joint_states', 'sensor_msgs/msg/JointState')
        .heard(({ name, position }) => Math.abs(position[name.indexOf('shoulder')] - target) < 0.001);
    });

    it('cancels a goal, and the arm stops short', async () => {
      const action = await actionClient(rig.peer(vendor));
      const { uuid } = await action.send(reach(1.4, 60));
      const result = action.result(uuid);
      await action.feedback(uuid);
      expect(await action.cancel(uuid)).toMatchObject({ return_code: 0, goals_canceling: [{ uuid }] });
      expect((await result).status).toBe(STATUS.canceled);
      await action.listed(uuid, STATUS.canceled);
      await rig.probe.next('joint_states', ({ velocity }) => Math.abs(velocity[0]) < 1e-4);

      // ERROR_GOAL_TERMINATED and ERROR_UNKNOWN_GOAL_ID.
      expect([(await action.cancel(uuid)).return_code, (await action.cancel(newId())).return_code]).toEqual([
        3, 2,
      ]);
    });

    it('rejects a bad goal and says why, pre-empts, and cancels all', async () => {
      const action = await actionClient(rig.peer(vendor));
      const refused = rig.probe.next('errors', ({ cause }) => /rejected.*wrist/.test(cause));
      expect((await action.send(reach(0, 1, ['wrist', 'elbow']))).accepted).toBe(false);
      await refused;

      const first = await action.send(reach(1, 60));
      const second = await action.send(reach(-1, 60));
      expect((await action.result(first.uuid)).status).toBeGreaterThan(STATUS.succeeded);
      expect((await action.cancel()).goals_canceling).toMatchObject([{ uuid: second.uuid }]);
      expect((await action.result(second.uuid)).status).toBe(STATUS.canceled);
    });
  });

  it('answers other calls while one waits, on the same service too', async () => {
    const peer = rig.peer('fast');
    const action = await actionClient(peer);
    const list = await manager(peer, 'list_controllers', 'ListControllers', 'Empty', 'HumbleControllers');
    const { uuid } = await action.send(reach(1, 60));
    const slow = action.result(uuid);
    const quick = Promise.all([action.result(newId()), list()]);
    const [unknown, { controller }] = await Promise.race([quick, slow]);
    expect([unknown.status, controller.length]).toEqual([0, 2]);
    await action.cancel(uuid);
    await slow;
  });

  it.each(VENDORS)('gives each of two %s clients its own replies', async (vendor) => {
    const names = ['nonesuch', 'Arm'];
    const clients = await Promise.all(
      names.map(() =>
        manager(
          rig.peer(vendor),
          'set_hardware_component_state',
          'SetHardwareComponentState',
          'SetState',
          'OkState',
        ),
      ),
    );
    const replies = await Promise.all(
      clients.map((set, index) => set({ name: names[index], target_state: { id: 3 } })),
    );
    expect(replies.map(({ ok }) => ok)).toEqual([false, true]);
  });

  it('answers the first call of each new Cyclone client, however soon after the match it comes', async () => {
    for (let client = 0; client < 10; client++) {
      const peer = rig.peer('cyclone');
      const load = await manager(peer, 'load_controller', 'LoadController', 'Name', 'Ok');
      expect((await load({ name: 'nonesuch' })).ok).toBe(false);
      await peer.leave();
    }
  });

  it("names the setting when a request has another distro's layout", async () => {
    const change = await manager(
      rig.peer('cyclone'),
      'switch_controller',
      'SwitchController',
      'JazzySwitch',
      'Ok',
    );
    const refused = rig.probe.next('errors', ({ cause }) => cause.includes('ros.distro'));
    expect((await change({ activate_controllers: ['position_controller'], strictness: 2 })).ok).toBe(false);
    await refused;
  });

  it('says so when a node waits for a service that is not let in', async () => {
    const peer = rig.peer('fast');
    peer.writer(
      'rq/other/follow_joint_trajectory/_action/send_goalRequest',
      `${ACTION_TYPE}_SendGoal_Request`,
      {
        struct: 'SendGoal',
      },
    );
    expect(
      await rig.bridge.printed(/client of \/other\/follow_joint_trajectory, which ros.from_ros/),
    ).toBeTruthy();
  });

  it('cancels the running goal when the bridge is stopped', async () => {
    const action = await actionClient(rig.peer('cyclone'));
    await action.send(reach(1, 60));
    const ended = rig.probe.next(`${ACTION.slice(1)}/result`);
    await rig.bridge.stop('SIGTERM');
    expect((await ended).json.status).toBe('canceled');
  });
});

describe('as Jazzy', () => {
  beforeAll(() => startArm({ distro: 'jazzy' }));
  afterEach(() => rig.tidy());
  afterAll(() => rig?.stop());

  it.each(VENDORS)("serves a %s peer the manager's newer layouts", async (vendor) => {
    const peer = rig.peer(vendor);
    const [list, change] = await Promise.all([
      manager(peer, 'list_controllers', 'ListControllers', 'Empty', 'JazzyControllers'),
      manager(peer, 'switch_controller', 'SwitchController', 'JazzySwitch', 'OkMessage'),
    ]);
    expect((await list()).controller).toContainEqual(
      expect.objectContaining({
        name: 'trajectory_controller',
        update_rate: 100,
        claimed_interfaces: ['shoulder/position', 'elbow/position'],
      }),
    );
    const refusal = await change({ activate_controllers: ['45°C'], strictness: 2 });
    expect(refusal).toMatchObject({ ok: false, message: expect.stringContaining('45°C') });
  });

  it("loads a controller with the spawner's parameter file, and with no other kind of file", async () => {
    const peer = rig.peer('fast');
    const [set, load, configure] = await Promise.all([
      peer.client(
        '/controller_manager/set_parameters',
        'rcl_interfaces/srv/SetParameters',
        'SetParameters',
        'Results',
      ),
      manager(peer, 'load_controller', 'LoadController', 'Name', 'Ok'),
      manager(peer, 'configure_controller', 'ConfigureController', 'Name', 'Ok'),
    ]);
    const spawn = async (text: string) => {
      const file = join(rig.stack.dir, 'spawned.yaml');
      writeFileSync(file, text);
      const parameters = [
        { name: 'extra.params_file', type: 9, strings: [file] },
        { name: 'extra.type', type: 4, text: 'forward_command_controller/ForwardCommandController' },
        { name: 'extra.fallback_controllers', type: 9, strings: ['trajectory_controller'] },
        { name: 'update_rate', type: 2, integer: 5 },
      ];
      expect((await set({ parameters })).results.map(({ successful }) => successful)).toEqual([
        true,
        true,
        true,
        false,
      ]);
      return (await load({ name: 'extra' })).ok;
    };
    const refused = rig.probe.next('errors', ({ field }) => field === 'params_file');
    expect(await spawn('a shopping list')).toBe(false);
    expect((await refused).json.cause).toMatch(/spawned.yaml": it is not a ROS parameter file$/);
    expect(await spawn('extra: {ros__parameters: {joints: [elbow], interface_name: position}}')).toBe(true);
    expect((await configure({ name: 'extra' })).ok).toBe(true);
  });

  it('aborts a goal whose manager dies', async () => {
    const action = await actionClient(rig.peer('fast'));
    const { uuid } = await action.send(reach(1, 60));
    await action.feedback(uuid);
    await rig.stack.processes['controller-manager'].stop();
    expect(await action.result(uuid)).toMatchObject({
      status: STATUS.aborted,
      error_string: 'controller-manager fell silent',
    });
  });
});
