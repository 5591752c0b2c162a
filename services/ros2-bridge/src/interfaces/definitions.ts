import { isAtLeast, type Layout } from './layout.ts';

// The ROS types that @foxglove/rosmsg-msgs-common lacks, field by field. Constants are not on the wire.
type Fields = readonly string[];
type Definitions = Record<string, Fields>;

const HEADER = 'std_msgs/Header header';
const GOAL_ID = 'unique_identifier_msgs/UUID goal_id';
const OK = ['bool ok'];
const SUCCESS = ['bool success', 'string message'];
const GRIP_OUTCOME = ['bool stalled', 'bool reached_goal'];

const each = (type: string, names: string): Fields => names.split(' ').map((name) => `${type} ${name}`);
const points = (names: string): Fields => each('trajectory_msgs/JointTrajectoryPoint', names);
const multiDof = (names: string): Fields => [
  'string[] multi_dof_joint_names',
  ...each('trajectory_msgs/MultiDOFJointTrajectoryPoint', names.replace(/\w+/g, 'multi_dof_$&')),
];

function service(name: string, request: Fields, response: Fields): Definitions {
  return { [`${name}_Request`]: request, [`${name}_Response`]: response };
}

/** An action is its three parts, and the messages that rosidl wraps them in. */
function action(name: string, goal: Fields, result: Fields, feedback: Fields): Definitions {
  return {
    [`${name}_Goal`]: goal,
    [`${name}_Result`]: result,
    [`${name}_Feedback`]: feedback,
    [`${name}_FeedbackMessage`]: [GOAL_ID, `${name}_Feedback feedback`],
    ...service(
      `${name}_SendGoal`,
      [GOAL_ID, `${name}_Goal goal`],
      ['bool accepted', 'builtin_interfaces/Time stamp'],
    ),
    ...service(`${name}_GetResult`, [GOAL_ID], ['int8 status', `${name}_Result result`]),
  };
}

export function definitionsOf(layout: Layout): Definitions {
  const since = (first: Layout, ...fields: Fields): Fields => (isAtLeast(layout, first) ? fields : []);
  const before = (first: Layout, ...fields: Fields): Fields => (isAtLeast(layout, first) ? [] : fields);
  const humble = (...fields: Fields): Fields => before('jazzy-4.0', ...fields);
  const jazzy = (...fields: Fields): Fields => since('jazzy-4.0', ...fields);
  const parameters = (name: string, request: Fields, response: Fields): Definitions =>
    service(`rcl_interfaces/srv/${name}`, request, response);
  const manager = (name: string, request: Fields, response: Fields): Definitions =>
    service(`controller_manager_msgs/srv/${name}`, request, response);
  const interfaces = each('HardwareInterface[]', 'command_interfaces state_interfaces');
  const stateParts = ['reference feedback error output', ...humble('desired actual')].join(' ');

  return {
    'custom_msgs_srvs/msg/SwervePrevAngle': ['int64 vesc_id', 'float64 pid_angle'],
    ...service('std_srvs/srv/Empty', [], []),
    ...service('std_srvs/srv/SetBool', ['bool data'], SUCCESS),
    ...service(
      'action_msgs/srv/CancelGoal',
      ['GoalInfo goal_info'],
      ['int8 return_code', 'GoalInfo[] goals_canceling'],
    ),

    ...parameters('GetParameters', ['string[] names'], ['ParameterValue[] values']),
    ...parameters('GetParameterTypes', ['string[] names'], ['uint8[] types']),
    ...parameters('DescribeParameters', ['string[] names'], ['ParameterDescriptor[] descriptors']),
    ...parameters('ListParameters', ['string[] prefixes', 'uint64 depth'], ['ListParametersResult result']),
    ...parameters('SetParameters', ['Parameter[] parameters'], ['SetParametersResult[] results']),
    ...parameters('SetParametersAtomically', ['Parameter[] parameters'], ['SetParametersResult result']),

    'rmw_dds_common/msg/Gid': [...humble('char[24] data'), ...jazzy('char[16] data')],
    'rmw_dds_common/msg/NodeEntitiesInfo': [
      ...each('string<=256', 'node_namespace node_name'),
      ...each('Gid[]', 'reader_gid_seq writer_gid_seq'),
    ],
    'rmw_dds_common/msg/ParticipantEntitiesInfo': ['Gid gid', 'NodeEntitiesInfo[] node_entities_info_seq'],

    'control_msgs/msg/InterfaceValue': ['string[] interface_names', 'float64[] values'],
    'control_msgs/msg/DynamicJointState': [
      HEADER,
      'string[] joint_names',
      'InterfaceValue[] interface_values',
    ],
    'control_msgs/msg/JointTolerance': ['string name', ...each('float64', 'position velocity acceleration')],
    'control_msgs/msg/JointComponentTolerance': [
      'string joint_name',
      'uint16 component',
      ...each('float64', 'position velocity acceleration'),
    ],
    'control_msgs/msg/SteeringControllerStatus': [
      HEADER,
      ...each('float64[]', 'traction_wheels_position traction_wheels_velocity steer_positions'),
      ...before('kilted', 'float64[] linear_velocity_command'),
      ...since('kilted', 'float64[] traction_command'),
      'float64[] steering_angle_command',
    ],
    'control_msgs/msg/JointTrajectoryControllerState': [
      HEADER,
      'string[] joint_names',
      ...points(stateParts),
      ...multiDof(stateParts),
      // Trajectories here always run at full speed. A default is no part of the layout or the hash.
      ...since('jazzy-4.28', 'float64 speed_scaling_factor 1.0'),
    ],
    ...action(
      'control_msgs/action/FollowJointTrajectory',
      [
        'trajectory_msgs/JointTrajectory trajectory',
        'trajectory_msgs/MultiDOFJointTrajectory multi_dof_trajectory',
        'JointTolerance[] path_tolerance',
        'JointComponentTolerance[] component_path_tolerance',
        'JointTolerance[] goal_tolerance',
        'JointComponentTolerance[] component_goal_tolerance',
        'builtin_interfaces/Duration goal_time_tolerance',
      ],
      ['int32 error_code', 'string error_string'],
      [
        HEADER,
        'string[] joint_names',
        ...points('desired actual error'),
        ...since('kilted', 'int32 index'),
        ...multiDof('desired actual error'),
        ...since('kilted', 'int32 multi_dof_index'),
      ],
    ),
    'control_msgs/msg/GripperCommand': each('float64', 'position max_effort'),
    ...action(
      'control_msgs/action/GripperCommand',
      ['control_msgs/msg/GripperCommand command'],
      [...each('float64', 'position effort'), ...GRIP_OUTCOME],
      [...each('float64', 'position effort'), ...GRIP_OUTCOME],
    ),
    ...action(
      'control_msgs/action/ParallelGripperCommand',
      ['sensor_msgs/JointState command'],
      ['sensor_msgs/JointState state', ...GRIP_OUTCOME],
      ['sensor_msgs/JointState state'],
    ),
    'control_msgs/msg/MecanumDriveControllerState': [
      HEADER,
      ...each('float64', 'front_left_wheel_velocity back_left_wheel_velocity'),
      ...each('float64', 'back_right_wheel_velocity front_right_wheel_velocity'),
      'geometry_msgs/Twist reference_velocity',
    ],
    'control_msgs/msg/MultiDOFCommand': ['string[] dof_names', ...each('float64[]', 'values values_dot')],
    'control_msgs/msg/SingleDOFState': [
      'string name',
      ...each('float64', 'reference feedback feedback_dot error error_dot time_step output'),
    ],
    'control_msgs/msg/MultiDOFStateStamped': [HEADER, 'SingleDOFState[] dof_states'],
    'control_msgs/msg/SpeedScalingFactor': ['float64 factor'],
    ...service('control_msgs/srv/SetOdometry', each('float64', 'x y z roll pitch yaw'), SUCCESS),

    'controller_manager_msgs/msg/ChainConnection': ['string name', 'string[] reference_interfaces'],
    'controller_manager_msgs/msg/ControllerState': [
      ...each('string', 'name state type'),
      ...since('jazzy-4.28', 'bool is_async', 'uint16 update_rate'),
      ...each('string[]', 'claimed_interfaces required_command_interfaces required_state_interfaces'),
      ...each('bool', 'is_chainable is_chained'),
      ...jazzy('string[] exported_state_interfaces'),
      'string[] reference_interfaces',
      'ChainConnection[] chain_connections',
    ],
    'controller_manager_msgs/msg/HardwareInterface': [
      'string name',
      ...since('jazzy', 'string data_type'),
      ...each('bool', 'is_available is_claimed'),
    ],
    'controller_manager_msgs/msg/HardwareComponentState': [
      ...each('string', 'name type'),
      ...since('jazzy-4.28', 'bool is_async', 'uint16 rw_rate'),
      ...before('kilted', 'string class_type'),
      ...jazzy('string plugin_name'),
      'lifecycle_msgs/State state',
      ...interfaces,
    ],
    ...manager('ListControllers', [], ['ControllerState[] controller']),
    ...manager('ListControllerTypes', [], each('string[]', 'types base_classes')),
    ...manager('ListHardwareComponents', [], ['HardwareComponentState[] component']),
    ...manager('ListHardwareInterfaces', [], interfaces),
    ...manager('LoadController', ['string name'], OK),
    ...manager('ConfigureController', ['string name'], OK),
    ...manager('ReloadControllerLibraries', ['bool force_kill'], OK),
    ...manager('UnloadController', ['string name'], OK),
    ...manager(
      'SetHardwareComponentState',
      ['string name', 'lifecycle_msgs/State target_state'],
      [...OK, 'lifecycle_msgs/State state'],
    ),
    ...manager(
      'SwitchController',
      [
        ...each('string[]', 'activate_controllers deactivate_controllers'),
        ...humble(...each('string[]', 'start_controllers stop_controllers')),
        'int32 strictness',
        ...humble('bool start_asap'),
        'bool activate_asap',
        'builtin_interfaces/Duration timeout',
      ],
      [...OK, ...since('jazzy-4.28', 'string message')],
    ),
    ...(layout !== 'humble' && {
      ...manager('CleanupController', ['string name'], OK),
      'controller_manager_msgs/msg/NamedLifecycleState': ['string name', 'lifecycle_msgs/State state'],
      'controller_manager_msgs/msg/ControllerManagerActivity': [
        HEADER,
        ...each('NamedLifecycleState[]', 'controllers hardware_components'),
      ],
    }),
  };
}
