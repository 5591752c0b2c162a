// Every built-in controller. To add one, see "Add a controller" in docs/controllers.md.
import type { ControllerTypes } from '../controller.ts';
import { differentialController } from './bases/differential.ts';
import { ackermannController, bicycleController, tricycleController } from './bases/steering.ts';
import { swerveController } from './bases/swerve.ts';
import { forwardController, groupController, multiInterfaceController } from './forward/controller.ts';
import { jointStateBroadcaster } from './joint-state-broadcaster/controller.ts';
import { jointTrajectoryController } from './trajectory/controller.ts';

/** By the `type` that a parameter file gives. */
export const builtInControllers: ControllerTypes = {
  'diff_drive_controller/DiffDriveController': differentialController,
  'bicycle_steering_controller/BicycleSteeringController': bicycleController,
  'tricycle_steering_controller/TricycleSteeringController': tricycleController,
  'ackermann_steering_controller/AckermannSteeringController': ackermannController,
  'swervebus/SwerveController': swerveController,

  'joint_trajectory_controller/JointTrajectoryController': jointTrajectoryController,

  'forward_command_controller/ForwardCommandController': forwardController,
  'forward_command_controller/MultiInterfaceForwardCommandController': multiInterfaceController,
  'position_controllers/JointGroupPositionController': groupController('position'),
  'velocity_controllers/JointGroupVelocityController': groupController('velocity'),
  'effort_controllers/JointGroupEffortController': groupController('effort'),

  'joint_state_broadcaster/JointStateBroadcaster': jointStateBroadcaster,
};
