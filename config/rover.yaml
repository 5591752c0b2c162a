# The rover. Every key has a default, so a file needs only what differs; these are the defaults.
# Check your changes with: swervebus check config/rover.yaml
# Every key is listed in docs/config-keys.md.

namespace: rover # what every topic starts with

drive:
  type: swerve # or differential
  length: 0.93 # m, front to back wheels
  width: 0.60 # m, left to right wheels
  max_rpm: 6000 # electrical RPM at full stick, as the VESC takes it

  # Until these three are set, speeds in m/s and distances are guesses, and `swervebus doctor`
  # says so. Set the last two, and then the guided set-up measures the radius.
  # wheel_radius: 0.10 # m
  # gear_ratio: 6 # motor turns to one wheel turn
  # pole_pairs: 7 # half the number of the motor's magnets

  steering:
    ratio: 4 # wheel degrees to one VESC degree
    center: 180 # the VESC position at which a wheel points ahead
    min: 135 # no position outside min to max is ever sent
    max: 225
    travel_deg: 90 # how far a wheel turns each way

  # Limits on acceleration and steering rate, and skew correction, for each input.
  shaping: { swerve: false, cmd_vel: true }

  # VESC ids. A module also takes invert_drive, invert_steer, center, offset_deg and feedback_id.
  modules:
    FL: { drive_id: 70, steer_id: 71 }
    FR: { drive_id: 72, steer_id: 73 }
    BL: { drive_id: 74, steer_id: 75 }
    BR: { drive_id: 76, steer_id: 77 }

safety:
  command_timeout_ms: 200 # with no fresh command for this long, the wheels brake
  cmd_vel_timeout_ms: 500 # how long one cmd_vel lasts
