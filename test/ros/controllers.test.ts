import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Action } from 'roslib';
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from 'vitest';
import { PATIENT, Stack } from '../harness/index.ts';
import { block, jointTag, MOCK, robot, yaml } from '../manager/rig.ts';
import { STATUS } from './arm.ts';
import { near, Rig } from './rig.ts';
import { Roslib } from './roslib.ts';

const CORNERS = ['front_left', 'front_right', 'rear_right', 'rear_left'];
const JOINTS = ['finger', 'jaw', 'elbow', ...CORNERS.map((corner) => `wheel_${corner}`)];
const vector = (name: string) => ['x', 'y', 'z'].map((axis) => `${name}.${axis}`);
const SENSED = [
  ...['force', 'torque', 'orientation', 'angular_velocity', 'linear_acceleration'].flatMap(vector),
  'orientation.w',
];

const sensor = SENSED.map(
  (kind, index) =>
    `<state_interface name="${kind}"><param name="initial_value">${index + 1}</param></state_interface>`,
);
const devices = `${JOINTS.map((name) => jointTag(name, [/finger|jaw/.test(name) ? 'position' : 'velocity'], ['position', 'velocity'])).join('')}
  <sensor name="tool">${sensor.join('')}</sensor>`;
const CONTROLLERS = {
  hand: { type: 'position_controllers/GripperActionController', joint: 'finger' },
  clamp: { type: 'parallel_gripper_action_controller/GripperActionController', joint: 'jaw' },
  pid: {
    type: 'pid_controller/PidController',
    dof_names: ['elbow'],
    command_interface: 'velocity',
    reference_and_state_interfaces: ['position'],
    gains: { elbow: { p: 10 } },
  },
  base: {
    type: 'mecanum_drive_controller/MecanumDriveController',
    ...Object.fromEntries(CORNERS.map((corner) => [`${corner}_wheel_command_joint_name`, `wheel_${corner}`])),
    kinematics: { wheels_radius: 0.1, sum_of_robot_center_projection_on_X_Y_axis: 0.5 },
    reference_timeout: 0.5,
  },
  gyro: { type: 'imu_sensor_broadcaster/IMUSensorBroadcaster', sensor_name: 'tool', frame_id: 'tool' },
  touch: {
    type: 'force_torque_sensor_broadcaster/ForceTorqueSensorBroadcaster',
    sensor_name: 'tool',
    frame_id: 'tool',
  },
};

async function runManager(stack: Stack): Promise<void> {
  const [urdf, params] = ['robot.urdf', 'controllers.yaml'].map((name) => join(stack.dir, name));
  writeFileSync(urdf, robot(JOINTS, block('Robot', devices, MOCK, { calculate_dynamics: true })));
  writeFileSync(params, yaml({ controller_manager: { update_rate: 50 }, ...CONTROLLERS }));
  await stack.run('controller-manager', [
    '--urdf',
    urdf,
    '--params',
    params,
    '--spawn',
    Object.keys(CONTROLLERS).join(),
  ]);
}

let rig: Rig;

beforeAll(async () => {
  const from_ros = [
    'hand/gripper_cmd',
    'clamp/gripper_cmd',
    'pid/reference',
    'base/reference',
    'pid/set_feedforward_control',
  ];
  rig = await Rig.start({ config: { ros: { from_ros } } });
  await runManager(rig.stack);
});
afterEach(() => rig.tidy());
afterAll(() => rig?.stop());

it.each([
  ['hand', 'GripperCommand', 'Gripper', { position: 0.25 }, { position: 0.25 }],
  [
    'clamp',
    'ParallelGripperCommand',
    'Parallel',
    { command: { position: [0.5] } },
    { state: { position: [0.5] } },
  ],
])(
  'closes the gripper %s through %s, with no type in the config',
  async (name, type, struct, goal, reached) => {
    const peer = rig.peer('fast');
    const [base, action] = [`/${name}/gripper_cmd/_action`, `control_msgs/action/${type}`];
    const [send, result] = await Promise.all([
      peer.client(`${base}/send_goal`, `${action}_SendGoal`, `${struct}Goal`, 'Accepted'),
      peer.client(`${base}/get_result`, `${action}_GetResult`, 'GetResult', `${struct}Result`),
    ]);
    const uuid = [...randomBytes(16)];
    expect(await send({ uuid, ...goal })).toMatchObject({ accepted: true });
    expect(await result({ uuid })).toMatchObject({
      status: STATUS.succeeded,
      reached_goal: true,
      ...reached,
    });
  },
);

it("takes a PID's reference and a base's, which share a name, and reports each one's state", async () => {
  const peer = rig.peer('cyclone');
  peer.stream(peer.writer('rt/pid/reference', 'control_msgs/msg/MultiDOFCommand'), { values: [0.3] });
  peer.stream(peer.writer('rt/base/reference', 'geometry_msgs/msg/TwistStamped'), {
    twist: { linear: { y: 0.05 } },
  });
  await peer
    .reader('rt/pid/controller_state', 'control_msgs/msg/MultiDOFStateStamped')
    .heard(({ dof_states: [elbow] }) => elbow.reference === 0.3 && near(elbow.feedback, 0.3, 0.01));
  const wheels = await peer
    .reader('rt/base/controller_state', 'control_msgs/msg/MecanumDriveControllerState')
    .heard(({ front_left }) => front_left !== 0);
  expect(wheels).toMatchObject({ front_left: -0.5, back_left: 0.5, back_right: -0.5, front_right: 0.5 });
  expect(rig.probe.all('errors').filter(({ json }) => /unknown field/.test(json.cause))).toEqual([]);
});

it("answers a controller's own service", async () => {
  const set = await rig
    .peer('fast')
    .client('/pid/set_feedforward_control', 'std_srvs/srv/SetBool', 'SetBool', 'Success');
  expect(await set({ data: true })).toMatchObject({ success: true });
});

it('publishes the IMU and the wrench', async () => {
  const peer = rig.peer('cyclone');
  expect(await peer.reader('rt/touch/wrench', 'geometry_msgs/msg/WrenchStamped').heard()).toMatchObject({
    force: { x: 1, y: 2, z: 3 },
    torque: { x: 4, y: 5, z: 6 },
  });
  expect((await peer.reader('rt/gyro/imu', 'sensor_msgs/msg/Imu').heard()).angular_velocity).toEqual({
    x: 10,
    y: 11,
    z: 12,
  });
});

it('serves both gripper actions over rosbridge', async () => {
  const config = { ...PATIENT, ros: { dds: false, rosbridge: { port: 0 } } };
  const stack = await Stack.start({ services: ['ros2-bridge'], broker: 'embedded', config });
  onTestFinished(() => stack.stop());
  await runManager(stack);
  const [url] = await stack.processes['ros2-bridge'].printed(/ws:\/\/[\d.:]+/);
  const client = await Roslib.connect(url);
  onTestFinished(() => client.close());
  const close = (name: string, type: string, command: object) =>
    new Promise((resolve) => {
      const action = new Action({ ros: client.ros, name, actionType: `control_msgs/action/${type}` });
      action.sendGoal({ command }, resolve, () => {}, resolve);
    });
  expect(await close('/hand/gripper_cmd', 'GripperCommand', { position: 0.25 })).toMatchObject({
    position: 0.25,
  });
  expect(await close('/clamp/gripper_cmd', 'ParallelGripperCommand', { position: [0.5] })).toMatchObject({
    state: { position: [0.5] },
  });
});
