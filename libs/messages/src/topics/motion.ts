import { defineRequest } from '../request.ts';
import { EitherTwist, Empty, Imu, Odometry, Text, TFMessage } from '../ros/index.ts';
import { defineTopic } from '../topic.ts';

export const motionTopics = {
  cmdVel: defineTopic({
    pattern: 'cmd_vel',
    kind: 'command',
    schema: EitherTwist,
    rosType: 'geometry_msgs/msg/Twist',
    rateHz: 20,
    maxBytes: 8192,
    writers: ['teleop', 'operator'],
    description: 'The velocity wanted of the body, as a Twist or a TwistStamped, in m/s and rad/s.',
  }),
  imu: defineTopic({
    pattern: 'imu',
    kind: 'measurement',
    schema: Imu,
    rosType: 'sensor_msgs/msg/Imu',
    writers: ['simulator'],
    description: 'An optional input: odometry takes its yaw while it is fresh.',
  }),
  odom: defineTopic({
    pattern: 'odom',
    kind: 'measurement',
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    rateHz: 50,
    writers: ['odometry'],
    description: 'Where the rover is and how it moves, by dead reckoning.',
  }),
  tf: defineTopic({
    pattern: 'tf',
    kind: 'measurement',
    schema: TFMessage,
    rosType: 'tf2_msgs/msg/TFMessage',
    rateHz: 50,
    writers: ['odometry', 'controller-manager'],
    description: 'Transforms that move: the body in the odometry frame, and each joint.',
  }),
  tfStatic: defineTopic({
    pattern: 'tf_static',
    kind: 'state',
    schema: TFMessage,
    rosType: 'tf2_msgs/msg/TFMessage',
    writers: ['odometry'],
    description: 'The fixed joints of the robot description.',
  }),
  robotDescription: defineTopic({
    pattern: 'robot_description',
    kind: 'state',
    schema: Text,
    rosType: 'std_msgs/msg/String',
    writers: ['odometry'],
    description: 'The URDF.',
  }),
};

export const motionRequests = {
  resetOdometry: defineRequest({
    pattern: 'odometry/reset',
    ask: Empty,
    answer: Empty,
    rosType: 'std_srvs/srv/Empty',
    server: 'odometry',
    callers: ['operator'],
    description: 'Sets the pose back to the origin.',
  }),
};
