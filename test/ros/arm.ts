import { join } from 'node:path';
import { ROOT } from '../harness/index.ts';

const DIR = join(ROOT, 'config', 'arm');

export const ACTION = '/trajectory_controller/follow_joint_trajectory';
export const ACTION_TYPE = 'control_msgs/action/FollowJointTrajectory';
/** The values of action_msgs/GoalStatus. */
export const STATUS = { executing: 2, succeeded: 4, canceled: 5, aborted: 6 };

/** The controller manager's flags for the two-joint arm. */
export const ARM = [
  ...['--urdf', join(DIR, 'arm.urdf'), '--params', join(DIR, 'controllers.yaml')],
  ...['--spawn', 'joint_state_broadcaster,trajectory_controller'],
];

/** A goal that moves the shoulder, and leaves the elbow where it starts. */
export function reach(shoulder: number, seconds: number, joint_names = ['shoulder', 'elbow']) {
  const time_from_start = { sec: Math.floor(seconds), nanosec: Math.round((seconds % 1) * 1e9) };
  return { trajectory: { joint_names, points: [{ positions: [shoulder, 0.5], time_from_start }] } };
}
