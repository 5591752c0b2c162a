# The same stack against simulated VESCs:
#   docker compose -f docker-compose.yml -f docker-compose.sim.yml up
services:
  can-driver:
    environment:
      CAN_PORT: &wire slcan+tcp://127.0.0.1:5555

  simulator:
    extends: { file: docker-compose.yml, service: swerve-control }
    command: run simulator
    # Where the CAN driver is.
    network_mode: host
    environment:
      CAN_PORT: *wire
    volumes: [login-simulator:/run/login:ro]
