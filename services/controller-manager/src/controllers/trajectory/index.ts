import type { ControllerTypes } from '../../controller.ts';
import { jointTrajectoryController } from './controller.ts';

export const trajectoryControllers: ControllerTypes = {
  'joint_trajectory_controller/JointTrajectoryController': jointTrajectoryController,
};
