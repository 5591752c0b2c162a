# A two-wheeled robot. Try it with: swervebus up --sim --config config/differential.yaml
drive:
  type: differential
  length: 0.42 # m; only the picture in robot_description uses it
  wheel_radius: 0.10 # m
  gear_ratio: 6
  pole_pairs: 7
  differential:
    wheel_separation: 0.36 # m: a body of 0.31 and two gaps of 0.025
    left: [{ joint: drivewhl_l_joint, drive_id: 70 }]
    right: [{ joint: drivewhl_r_joint, drive_id: 72 }]
