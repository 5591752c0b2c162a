import * as z from 'zod';
import { defineRequest } from '../request.ts';
import { EitherTwist, Empty, Imu, Odometry, Text, TFMessage } from '../ros/index.ts';
import { definePayload } from '../topic.ts';

const DriveState = z.looseObject({
  source: z
    .string()
    .describe('The input in control: `swerve`, `cmd_vel`, a name under `mux.topics`, or `none`.'),
  locks: z.array(z.string()).describe('The locks under `mux.locks` that are engaged.'),
  x_lock: z.boolean().describe('Parked with the wheels crossed.'),
  field_oriented: z.boolean(),
  field_yaw: z.number().describe('rad in the odometry frame: where the stick points while field-oriented.'),
});
export type DriveState = z.output<typeof DriveState>;

const OdometryState = z.looseObject({
  source: z.enum(['wheels', 'commands']).describe('`commands` while there is too little feedback.'),
  yaw_source: z.enum(['wheels', 'commands', 'imu']),
  slipping: z.array(z.string()).describe('Wheels that are left out for disagreeing with the rest.'),
  silent: z.array(z.string()).describe('Wheels whose joints are not being heard.'),
});
export type OdometryState = z.output<typeof OdometryState>;

/** How often a base controller repeats `odometry/claim`. */
export const CLAIM_PERIOD_MS = 200;

const OdometryClaim = z.looseObject({
  by: z.string().describe("The controller's name."),
  odom: z.boolean().describe('It publishes the topic odom.'),
  tf: z.boolean().describe('It publishes odom_frame → base_frame on tf.'),
  odom_frame: z.string(),
  base_frame: z.string(),
});

export const motionPayloads = {
  cmdVel: definePayload({
    schema: EitherTwist,
    rosType: 'geometry_msgs/msg/Twist',
    maxBytes: 8192,
    description: 'The velocity wanted of the body, as a Twist or a TwistStamped, in m/s and rad/s.',
  }),
  driveState: definePayload({
    schema: DriveState,
    description: 'Which input drives, and in which modes.',
  }),
  odometryState: definePayload({
    schema: OdometryState,
    description: 'What the odometry rests on, and which wheels it leaves out.',
  }),
  odometryClaim: definePayload({
    schema: OdometryClaim,
    description:
      'A heartbeat from a base controller that publishes odom or its transform. Odometry then does not.',
  }),
  imu: definePayload({
    schema: Imu,
    rosType: 'sensor_msgs/msg/Imu',
    description:
      'An optional input: odometry checks it against the wheels, and corrects the heading with it.',
  }),
  odom: definePayload({
    schema: Odometry,
    rosType: 'nav_msgs/msg/Odometry',
    description: 'Where the rover is and how it moves, by dead reckoning.',
  }),
  tf: definePayload({
    schema: TFMessage,
    rosType: 'tf2_msgs/msg/TFMessage',
    description: 'Transforms that move: the body in the odometry frame, and each joint.',
  }),
  tfStatic: definePayload({
    schema: TFMessage,
    rosType: 'tf2_msgs/msg/TFMessage',
    description: 'The fixed joints of the robot description.',
  }),
  robotDescription: definePayload({
    schema: Text,
    rosType: 'std_msgs/msg/String',
    bareText: true,
    description: 'The URDF. A controller manager that was given none takes it from here.',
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
