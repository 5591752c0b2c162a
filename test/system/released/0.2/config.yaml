namespace: rover
drive:
  type: swerve
  length: 0.93
  width: 0.6
  max_rpm: 6000
  min_rpm: 900
  below_min_rpm: crawl
  crawl:
    max_duty: 0.2
    max_current: 30
  max_duty: 0.5
  command: rpm
  wheel_radius: 0.1
  gear_ratio: 6
  pole_pairs: 7
  steering:
    ratio: 4
    center: 180
    min: 135
    max: 225
    travel_deg: 90
    tolerance_deg: 15
    follow_timeout_ms: 1000
  shaping:
    swerve: false
    cmd_vel: true
    max_acceleration: 2
    max_deceleration: 4
    max_steering_rate_deg: 360
    correct_skew: true
    period_ms: 20
  buttons:
    field_oriented: 3
    x_lock: 2
  modules:
    FL:
      drive_id: 70
      steer_id: 71
      invert_drive: false
      invert_steer: false
      offset_deg: 0
    FR:
      drive_id: 72
      steer_id: 73
      invert_drive: false
      invert_steer: false
      offset_deg: 0
    BL:
      drive_id: 74
      steer_id: 75
      invert_drive: false
      invert_steer: false
      offset_deg: 0
    BR:
      drive_id: 76
      steer_id: 77
      invert_drive: false
      invert_steer: false
      offset_deg: 0
  differential:
    left:
      - joint: left_wheel_joint
        drive_id: 70
        invert_drive: false
    right:
      - joint: right_wheel_joint
        drive_id: 72
        invert_drive: false
safety:
  command_timeout_ms: 200
  cmd_vel_timeout_ms: 500
  standby_timeout_ms: 300
  vesc_timeout_ms: 500
  limp_home: false
  after_hardware_stop: rest
  rest_after_estop: false
  max_faults: 3
  brake_current: 10
  estop_brake_current: full
  max_brake_current: 40
  max_drive_current: 20
  max_drive_relative_current: 0.5
  hold:
    enabled: true
    max_current: 30
    continuous_current: 12
  steering_stop: hold
  low_battery_v: 21
  hot_c: 80
can:
  bitrate: 1000000
  bring_up: true
  host_id: 253
  status_publish_rate: 1
  motors: []
gamepad:
  device_id: 0
  device_name: ''
  deadzone: 0.1
  autorepeat_rate: 20
  sticky_buttons: false
  coalesce_interval_ms: 4
  device_serial: ''
  device_port: ''
  backend: auto
  estop_button: B
  release_button: Menu
  release_hold_ms: 1000
  deadman_button: none
  silence_timeout_ms: 3000
  stream_timeout_ms: 250
  assume_wireless: false
  dev_dir: /dev
  sys_dir: /sys
teleop:
  require_enable_button: true
  enable_button: 5
  enable_turbo_button: -1
  axis_linear:
    x: 1
    y: 3
    z: -1
  axis_angular:
    yaw: 0
    pitch: -1
    roll: -1
  scale_linear:
    x: 0.5
    y: 0.5
    z: 0
  scale_angular:
    yaw: 0.5
    pitch: 0
    roll: 0
  scale_linear_turbo:
    x: 1
    y: 1
    z: 0
  scale_angular_turbo:
    yaw: 1
    pitch: 0
    roll: 0
  inverted_reverse: false
  publish_stamped_twist: false
  frame: teleop_twist_joy
  enabled: false
  joy_topic: joy
  cmd_vel_topic: cmd_vel
mux:
  stick_hold_ms: 500
  stick_priority: 255
  cmd_vel_priority: 10
  topics: {}
  locks: {}
odometry:
  odom_frame: odom
  base_frame: base_link
  rate_hz: 50
  publish_tf: true
  restore_pose: true
  feedback_timeout_ms: 600
  use_imu: true
  imu_timeout_ms: 250
  reject_slip: true
  slip_ratio: 0.1
  noise:
    position: 0.01
    yaw: 0.02
    speed: 0.02
    yaw_rate: 0.04
hardware:
  joints:
    left_wheel_joint: { vesc_id: 70, inverted: true }
  mock: [ImuSensor]
launch_args:
  prefix: left_
broker:
  require_login: false
  anonymous_watch: true
  grants: {}
  allowed_origins: []
  limits:
    packet_bytes: 1100000
    messages_per_s: 10000
    backlog_bytes: 2097152
    connections: 1000
    watchers: 100
    subscriptions: 256
    retained_messages: 2000
    retained_bytes: 8388608
ros:
  dds: true
  distro: humble
  node_name: swervebus
  network: false
  static_peers: []
  cmd_vel_stamped: false
  from_ros:
    - cmd_vel
    - imu
    - safety/estop
  release_estop: false
  remap: {}
  topics: {}
  msg_paths: []
  rosbridge:
    enabled: true
    host: 127.0.0.1
    port: 9090
dashboard:
  host: 127.0.0.1
  port: 8080
recorder:
  enabled: true
  max_mb: 2000
  min_free_mb: 200
simulator:
  status_frames:
    - 1
    - 2
    - 3
    - 4
    - 5
    - 6
  status_hz: 50
  pose_hz: 25
  imu: false
  gyro_bias: 0
  slope_deg: 0
  mass_kg: 50
  timeout_ms: 1000
  min_erpm: 900
  ramp_erpm_per_s: 25000
  drive_lag_ms: 60
  steer_lag_ms: 40
  steer_rate_deg_per_s: 720
  battery_v: 24
  wheel_radius_scale: 1
  steering_error_deg:
    FL: 0
    FR: 0
    BL: 0
    BR: 0
