# swervebus up --sim --config config/rover-arm/rover.yaml --urdf config/rover-arm/arm.urdf \
#   --params config/rover-arm/controllers.yaml --spawn joint_state_broadcaster,arm_controller
# swervebus pub arm_controller/joint_trajectory \
#   '{"joint_names": ["shoulder", "elbow"], "points": [{"positions": [0.6, -1], "time_from_start": {"sec": 2}}]}'

controller_manager:
  ros__parameters:
    update_rate: 50 # as often as the VESCs report
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    arm_controller:
      type: joint_trajectory_controller/JointTrajectoryController

arm_controller:
  ros__parameters:
    joints: [shoulder, elbow]
    command_interfaces: [position]
    state_interfaces: [position, velocity]
    constraints:
      goal_time: 2.0
      stopped_velocity_tolerance: 0.05
      shoulder: { trajectory: 0.3, goal: 0.02 }
      elbow: { trajectory: 0.3, goal: 0.02 }
