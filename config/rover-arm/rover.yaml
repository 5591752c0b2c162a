# The rover with a two-joint arm on its CAN bus. The CAN driver moves only the motors that are listed here,
# and only within these limits, whatever the URDF says.
can:
  motors:
    - { id: 80, name: shoulder, role: arm, min_position: 30, max_position: 330 }
    - { id: 81, name: elbow, role: arm, min_position: 30, max_position: 330 }
