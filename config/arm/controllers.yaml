# swervebus up --sim --urdf config/arm/arm.urdf --params config/arm/controllers.yaml \
#   --spawn joint_state_broadcaster,position_controller
# swervebus pub position_controller/commands '{"data": [0.5, -1.0]}'

controller_manager:
  ros__parameters:
    update_rate: 100
    enforce_command_limits: true
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    position_controller:
      type: forward_command_controller/ForwardCommandController
    trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController

position_controller:
  ros__parameters:
    joints: [shoulder, elbow]
    interface_name: position

trajectory_controller:
  ros__parameters:
    joints: [shoulder, elbow]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
