import * as z from 'zod';
import { defineAction } from '../action.ts';
import {
  EitherTwist,
  float,
  floatOrUnknown,
  floats,
  header,
  Imu,
  Odometry,
  text,
  texts,
  TFMessage,
  Time,
  Twist,
  TwistStamped,
  WrenchStamped,
} from '../ros/index.ts';
import { defineRequest } from '../request.ts';
import { definePayload } from '../topic.ts';

/** Room for 100,000 points of six joints. */
export const MAX_TRAJECTORY_BYTES: number = 16 * 1024 * 1024;

const duration = Time.prefault({});

/** A field that ROS 2 senders include and that nothing here can honour, so it must be empty. */
function unsupported(what: string): z.ZodOptional<z.ZodArray<z.ZodUnknown>> {
  return z.array(z.unknown()).max(0, `${what} are not supported`).optional();
}

export const JointTrajectoryPoint = z.strictObject({
  positions: floats,
  velocities: floats,
  accelerations: floats,
  effort: floats,
  time_from_start: duration,
});
export type JointTrajectoryPoint = z.output<typeof JointTrajectoryPoint>;
const point = JointTrajectoryPoint.prefault({});

export const JointTrajectory = z.strictObject({
  header,
  joint_names: texts,
  points: z.array(JointTrajectoryPoint).default(() => []),
});
export type JointTrajectory = z.output<typeof JointTrajectory>;

const jointTolerances = z
  .array(z.strictObject({ name: text, position: float, velocity: float, acceleration: float }))
  .default(() => []);

export const FollowJointTrajectoryGoal = z.strictObject({
  trajectory: JointTrajectory.prefault({}),
  multi_dof_trajectory: z
    .strictObject({
      header,
      joint_names: unsupported('planar and floating joints'),
      points: unsupported('planar and floating joints'),
    })
    .optional(),
  path_tolerance: jointTolerances,
  component_path_tolerance: unsupported('component tolerances'),
  goal_tolerance: jointTolerances,
  component_goal_tolerance: unsupported('component tolerances'),
  goal_time_tolerance: duration,
});
export type FollowJointTrajectoryGoal = z.output<typeof FollowJointTrajectoryGoal>;

/** The `error_code` of a FollowJointTrajectory result. */
export const TrajectoryCode = {
  SUCCESSFUL: 0,
  INVALID_GOAL: -1,
  INVALID_JOINTS: -2,
  OLD_HEADER_TIMESTAMP: -3,
  PATH_TOLERANCE_VIOLATED: -4,
  GOAL_TOLERANCE_VIOLATED: -5,
} as const;

const SteeringControllerStatus = z.strictObject({
  header,
  traction_wheels_position: floats,
  traction_wheels_velocity: floats,
  steer_positions: floats,
  // The same list under its old and its new name in control_msgs.
  linear_velocity_command: floats,
  traction_command: floats,
  steering_angle_command: floats,
});

const JointTrajectoryControllerState = z.strictObject({
  header,
  joint_names: z.array(z.string()),
  reference: point,
  feedback: point,
  error: point,
  output: point,
});

const MecanumDriveControllerState = z.strictObject({
  header,
  front_left_wheel_velocity: floatOrUnknown,
  back_left_wheel_velocity: floatOrUnknown,
  back_right_wheel_velocity: floatOrUnknown,
  front_right_wheel_velocity: floatOrUnknown,
  reference_velocity: Twist,
});

const SingleDofState = z.strictObject({
  name: z.string(),
  reference: floatOrUnknown,
  feedback: floatOrUnknown,
  feedback_dot: floatOrUnknown,
  error: floatOrUnknown,
  error_dot: floatOrUnknown,
  time_step: z.number(),
  output: floatOrUnknown,
});
export type SingleDofState = z.input<typeof SingleDofState>;

const MultiDofStateStamped = z.strictObject({ header, dof_states: z.array(SingleDofState) });

const MultiDofCommand = z.strictObject({
  dof_names: texts,
  values: floats,
  values_dot: z.array(floatOrUnknown).default(() => []),
});
export type MultiDofCommand = z.output<typeof MultiDofCommand>;

/** ROS 2 gives `controller_state` one type for each kind of controller; the payload tells which. */
export function controllerStateRosType(message: object): string {
  if ('joint_names' in message) return 'control_msgs/msg/JointTrajectoryControllerState';
  if ('dof_states' in message) return 'control_msgs/msg/MultiDOFStateStamped';
  if ('reference_velocity' in message) return 'control_msgs/msg/MecanumDriveControllerState';
  return 'control_msgs/msg/SteeringControllerStatus';
}

const twistCommand = {
  schema: EitherTwist,
  maxBytes: 8192,
} as const;

export const controllerPayloads = {
  baseReference: definePayload({
    ...twistCommand,
    rosType: 'geometry_msgs/msg/TwistStamped',
    description: 'The velocity wanted of a steering, mecanum or swerve controller, in m/s and rad/s.',
  }),
  baseReferenceUnstamped: definePayload({
    ...twistCommand,
    rosType: 'geometry_msgs/msg/Twist',
    description: 'The same as `reference`, for senders of a plain Twist.',
  }),
  baseCmdVel: definePayload({
    ...twistCommand,
    rosType: 'geometry_msgs/msg/TwistStamped',
    description: 'The velocity wanted of a differential controller, in m/s and rad/s.',
  }),
  baseCmdVelUnstamped: definePayload({
    ...twistCommand,
    rosType: 'geometry_msgs/msg/Twist',
    description: "The same as a controller's `cmd_vel`, for senders of a plain Twist.",
  }),
  baseCmdVelOut: definePayload({
    schema: TwistStamped,
    rosType: 'geometry_msgs/msg/TwistStamped',
    description: "A differential controller's velocity after its limits, with `publish_limited_velocity`.",
  }),
  baseOdometry: definePayload({
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    description: "A steering, mecanum or swerve controller's dead reckoning.",
  }),
  baseOdom: definePayload({
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    description: "A differential controller's dead reckoning.",
  }),
  baseTfOdometry: definePayload({
    schema: TFMessage,
    rosType: 'tf2_msgs/msg/TFMessage',
    description: "A steering, mecanum or swerve controller's pose, as a transform.",
  }),
  controllerState: definePayload({
    schema: z.union([
      JointTrajectoryControllerState,
      SteeringControllerStatus,
      MecanumDriveControllerState,
      MultiDofStateStamped,
    ]),
    description:
      'What a controller commands and measures: a JointTrajectoryControllerState, SteeringControllerStatus, MecanumDriveControllerState or MultiDOFStateStamped.',
  }),
  jointTrajectory: definePayload({
    schema: JointTrajectory,
    rosType: 'trajectory_msgs/msg/JointTrajectory',
    maxBytes: MAX_TRAJECTORY_BYTES,
    description: 'A trajectory to follow, spliced into the running one. With no points it stops the joints.',
  }),
  speedScalingInput: definePayload({
    schema: z.strictObject({ factor: z.number().min(0).default(0) }),
    rosType: 'control_msgs/msg/SpeedScalingFactor',
    maxBytes: 1024,
    description: 'How fast a trajectory controller runs its trajectories: 1 is as planned, and 0 pauses.',
  }),
  pidReference: definePayload({
    schema: MultiDofCommand,
    rosType: 'control_msgs/msg/MultiDOFCommand',
    maxBytes: 8192,
    description: 'A PID controller takes its set points here, as a MultiDOFCommand.',
  }),
  pidMeasuredState: definePayload({
    schema: MultiDofCommand,
    rosType: 'control_msgs/msg/MultiDOFCommand',
    maxBytes: 8192,
    description: "A PID controller's measurements, with `use_external_measured_states`.",
  }),
  sensorImu: definePayload({
    schema: Imu,
    rosType: 'sensor_msgs/msg/Imu',
    description: 'What an IMU broadcaster reads.',
  }),
  sensorWrench: definePayload({
    schema: WrenchStamped,
    rosType: 'geometry_msgs/msg/WrenchStamped',
    description: 'What a force-torque broadcaster reads, in N and N·m.',
  }),
};

const controllerRequest = {
  answer: z.strictObject({ success: z.boolean(), message: text }),
  server: 'controller-manager',
  callers: ['operator'],
  maxBytes: 4096,
} as const;

export const controllerRequests = {
  setOdometry: defineRequest({
    ...controllerRequest,
    pattern: '{name...}/set_odometry',
    ask: z.strictObject({ x: float, y: float, z: float, roll: float, pitch: float, yaw: float }),
    rosType: 'control_msgs/srv/SetOdometry',
    description: "Sets a base controller's pose, from `x`, `y` and `yaw`.",
  }),
  setFeedforwardControl: defineRequest({
    ...controllerRequest,
    pattern: '{name...}/set_feedforward_control',
    ask: z.strictObject({ data: z.boolean().default(false) }),
    rosType: 'std_srvs/srv/SetBool',
    description: "Turns a PID controller's feed-forward on or off.",
  }),
};

const followJointTrajectory = defineAction({
  pattern: '{name...}/follow_joint_trajectory',
  goal: FollowJointTrajectoryGoal,
  feedback: z.strictObject({ header, joint_names: texts, desired: point, actual: point, error: point }),
  result: z.strictObject({ error_code: z.int().default(0), error_string: text }),
  rosType: 'control_msgs/action/FollowJointTrajectory',
  server: 'controller-manager',
  callers: ['operator'],
  description: 'Follows a trajectory within tolerances. A new goal pre-empts the running one.',
  maxBytes: MAX_TRAJECTORY_BYTES,
});

export const controllerActions = { followJointTrajectory };
