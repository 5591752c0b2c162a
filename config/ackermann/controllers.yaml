# swervebus up --sim --urdf config/ackermann/car.urdf --params config/ackermann/controllers.yaml \
#   --spawn joint_state_broadcaster,car
# swervebus pub car/reference '{"linear": {"x": 1}, "angular": {"z": 0.3}}' --duration 3

controller_manager:
  ros__parameters:
    update_rate: 50
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    car:
      type: ackermann_steering_controller/AckermannSteeringController

car:
  ros__parameters:
    # Right, then left.
    traction_joints_names: [rear_right_wheel_joint, rear_left_wheel_joint]
    steering_joints_names: [front_right_steer_joint, front_left_steer_joint]
    wheelbase: 0.8
    traction_track_width: 0.6
    steering_track_width: 0.5
    traction_wheels_radius: 0.1
    position_feedback: true
    reference_timeout: 0.5
    pose_covariance_diagonal: [0.001, 0.001, 0.001, 0.001, 0.001, 0.01]
    twist_covariance_diagonal: [0.001, 0.001, 0.001, 0.001, 0.001, 0.01]
