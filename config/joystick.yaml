# Drives through cmd_vel, with the parameters of joy_node and teleop_twist_joy. To use it, put this in rover.yaml:
#
#   teleop: { params: joystick.yaml }
#
# `swervebus gamepads --watch` shows the index of each axis and button.

joy_node:
  ros__parameters:
    device_id: 0
    deadzone: 0.1
    autorepeat_rate: 20.0

teleop_node:
  ros__parameters:
    require_enable_button: true
    enable_button: 5 # RB
    enable_turbo_button: 4 # LB

    axis_linear:
      x: 1 # left stick, up and down
      y: 3 # right stick, sideways
    axis_angular:
      yaw: 0 # left stick, sideways

    # m/s and rad/s at full stick
    scale_linear: { x: 0.6, y: 0.4 }
    scale_angular: { yaw: 0.8 }
    scale_linear_turbo: { x: 1.2, y: 0.8 }
    scale_angular_turbo: { yaw: 1.6 }
