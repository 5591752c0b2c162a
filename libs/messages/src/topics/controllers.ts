import * as z from 'zod';
import { defineAction } from '../action.ts';
import {
  EitherTwist,
  float,
  floats,
  header,
  Odometry,
  text,
  texts,
  TFMessage,
  Time,
  TwistStamped,
} from '../ros/index.ts';
import { defineTopic } from '../topic.ts';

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
  // One list under two names: control_msgs has renamed the first to the second.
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

/** ROS 2 gives `controller_state` one type for each kind of controller; the payload tells which. */
export function controllerStateRosType(message: object): string {
  return 'joint_names' in message
    ? 'control_msgs/msg/JointTrajectoryControllerState'
    : 'control_msgs/msg/SteeringControllerStatus';
}

const twistCommand = {
  kind: 'command',
  schema: EitherTwist,
  maxBytes: 8192,
  writers: ['teleop', 'operator'],
} as const;
const report = { kind: 'measurement', writers: ['controller-manager'] } as const;

export const controllerTopics = {
  baseReference: defineTopic({
    ...twistCommand,
    pattern: '{name...}/reference',
    rosType: 'geometry_msgs/msg/TwistStamped',
    description: 'The velocity wanted of a steering or swerve controller, in m/s and rad/s.',
  }),
  baseReferenceUnstamped: defineTopic({
    ...twistCommand,
    pattern: '{name...}/reference_unstamped',
    rosType: 'geometry_msgs/msg/Twist',
    description: 'The same as `reference`, for senders of a plain Twist.',
  }),
  baseCmdVel: defineTopic({
    ...twistCommand,
    pattern: '{name...}/cmd_vel',
    rosType: 'geometry_msgs/msg/TwistStamped',
    description: 'The velocity wanted of a differential controller, in m/s and rad/s.',
  }),
  baseCmdVelUnstamped: defineTopic({
    ...twistCommand,
    pattern: '{name...}/cmd_vel_unstamped',
    rosType: 'geometry_msgs/msg/Twist',
    description: "The same as a controller's `cmd_vel`, for senders of a plain Twist.",
  }),
  baseCmdVelOut: defineTopic({
    ...report,
    pattern: '{name...}/cmd_vel_out',
    schema: TwistStamped,
    rosType: 'geometry_msgs/msg/TwistStamped',
    description: "A differential controller's velocity after its limits, with `publish_limited_velocity`.",
  }),
  baseOdometry: defineTopic({
    ...report,
    pattern: '{name...}/odometry',
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    description: "A steering or swerve controller's dead reckoning.",
  }),
  baseOdom: defineTopic({
    ...report,
    pattern: '{name...}/odom',
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    description: "A differential controller's dead reckoning.",
  }),
  baseTfOdometry: defineTopic({
    ...report,
    pattern: '{name...}/tf_odometry',
    schema: TFMessage,
    rosType: 'tf2_msgs/msg/TFMessage',
    description: "A steering or swerve controller's pose, as a transform.",
  }),
  controllerState: defineTopic({
    ...report,
    pattern: '{name...}/controller_state',
    schema: z.union([JointTrajectoryControllerState, SteeringControllerStatus]),
    description:
      'What a controller commands and measures: a JointTrajectoryControllerState or a SteeringControllerStatus.',
  }),
  jointTrajectory: defineTopic({
    pattern: '{name...}/joint_trajectory',
    kind: 'command',
    schema: JointTrajectory,
    rosType: 'trajectory_msgs/msg/JointTrajectory',
    maxBytes: MAX_TRAJECTORY_BYTES,
    writers: ['operator'],
    description: 'A trajectory to follow, spliced into the running one. With no points it stops the joints.',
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
});
const { sendGoal } = followJointTrajectory;

export const controllerActions = {
  followJointTrajectory: {
    ...followJointTrajectory,
    sendGoal: { ...sendGoal, request: { ...sendGoal.request, maxBytes: MAX_TRAJECTORY_BYTES } },
  },
};
