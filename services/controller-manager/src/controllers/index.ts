// Every built-in controller. To add one, see "Add a controller" in docs/controllers.md.
import type { ControllerTypes } from '../controller.ts';
import { differentialController } from './bases/differential.ts';
import { mecanumController } from './bases/mecanum.ts';
import { ackermannController, bicycleController, tricycleController } from './bases/steering.ts';
import { swerveController } from './bases/swerve.ts';
import { forwardController, groupController, multiInterfaceController } from './forward/controller.ts';
import {
  effortGripperController,
  parallelGripperController,
  positionGripperController,
} from './gripper/controller.ts';
import { jointStateBroadcaster } from './joint-state-broadcaster/controller.ts';
import { pidController } from './pid/controller.ts';
import { forceTorqueBroadcaster } from './sensors/force-torque.ts';
import { imuBroadcaster } from './sensors/imu.ts';
import { jointTrajectoryController } from './trajectory/controller.ts';

/** By the `type` that a parameter file gives. */
export const builtInControllers: ControllerTypes = {
  'diff_drive_controller/DiffDriveController': differentialController,
  'bicycle_steering_controller/BicycleSteeringController': bicycleController,
  'tricycle_steering_controller/TricycleSteeringController': tricycleController,
  'ackermann_steering_controller/AckermannSteeringController': ackermannController,
  'mecanum_drive_controller/MecanumDriveController': mecanumController,
  'swervebus/SwerveController': swerveController,

  'joint_trajectory_controller/JointTrajectoryController': jointTrajectoryController,
  'pid_controller/PidController': pidController,

  'position_controllers/GripperActionController': positionGripperController,
  'effort_controllers/GripperActionController': effortGripperController,
  'parallel_gripper_action_controller/GripperActionController': parallelGripperController,

  'forward_command_controller/ForwardCommandController': forwardController,
  'forward_command_controller/MultiInterfaceForwardCommandController': multiInterfaceController,
  'position_controllers/JointGroupPositionController': groupController('position'),
  'velocity_controllers/JointGroupVelocityController': groupController('velocity'),
  'effort_controllers/JointGroupEffortController': groupController('effort'),

  'joint_state_broadcaster/JointStateBroadcaster': jointStateBroadcaster,
  'imu_sensor_broadcaster/IMUSensorBroadcaster': imuBroadcaster,
  'force_torque_sensor_broadcaster/ForceTorqueSensorBroadcaster': forceTorqueBroadcaster,
};

/** The other packages of ros2_controllers, from Humble on, and twist_mux's controller. */
export const UNSUPPORTED_PACKAGES: readonly string[] = [
  'admittance_controller',
  'battery_state_broadcaster',
  'chained_filter_controller',
  'gpio_controllers',
  'gps_sensor_broadcaster',
  'magnetometer_broadcaster',
  'motion_primitives_controllers',
  'omni_wheel_drive_controller',
  'pose_broadcaster',
  'range_sensor_broadcaster',
  'state_interfaces_broadcaster',
  'tricycle_controller',
  'twist_mux_controller',
];
