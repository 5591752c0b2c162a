# The rover: `docker compose up`. The variables are all optional, and may stand in a .env file beside this
# one. docs/deployment.md lists them.
name: swervebus

x-environment: &environment
  SWERVEBUS_CONFIG: /config/${CONFIG_FILE:-rover.yaml}
  MQTT_URL: unix:///run/swervebus/mqtt.sock
  SWERVEBUS_LOGIN_FILE: /run/login/login.json

x-mounts:
  - &config ${CONFIG_DIR:-./config}:/config:ro
  - &bus bus:/run/swervebus:ro

# None waits for another to start, as each finds the broker whenever it is there.
x-container: &container
  build: .
  restart: unless-stopped
  environment: *environment
  read_only: true
  tmpfs: [/tmp:size=16m]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  logging:
    driver: local
    options: { max-size: 10m, max-file: '3' }

# What a service gets unless it asks for more: the broker's socket and its own login, and no network.
x-service: &service
  <<: *container
  network_mode: none

# Lets a service on the command path, or the manager's loop, take real-time priority with no capability.
x-real-time: &real-time { rtprio: 50 }

# Device files and network interfaces belong to root. The group is the broker's, to read the login.
x-root: &root '0:1000'

services:
  broker:
    <<: *container
    command: run broker
    ulimits: *real-time
    extends: { file: docker/network.yml, service: 'broker${LISTEN_ADDRESS:+-on-one-address}' }
    environment:
      <<: *environment
      SWERVEBUS_LISTEN_ADDRESS: ${LISTEN_ADDRESS:-0.0.0.0}
      SWERVEBUS_SOCKET: /run/swervebus/mqtt.sock
      SWERVEBUS_WEBSOCKET_PORT: 9001
      # Makes `docker compose exec broker swervebus …` act as the operator.
      SWERVEBUS_LOGIN_FILE: /var/lib/swervebus/logins/operator/login.json
    volumes:
      - *config
      - bus:/run/swervebus
      - broker:/var/lib/swervebus
      - login-gamepad:/var/lib/swervebus/logins/gamepad
      - login-teleop:/var/lib/swervebus/logins/teleop
      - login-swerve-ik:/var/lib/swervebus/logins/swerve-ik
      - login-swerve-control:/var/lib/swervebus/logins/swerve-control
      - login-can-driver:/var/lib/swervebus/logins/can-driver
      - login-odometry:/var/lib/swervebus/logins/odometry
      - login-ros2-bridge:/var/lib/swervebus/logins/ros2-bridge
      - login-dashboard:/var/lib/swervebus/logins/dashboard
      - login-recorder:/var/lib/swervebus/logins/recorder
      - login-controller-manager:/var/lib/swervebus/logins/controller-manager
      - login-setup:/var/lib/swervebus/logins/setup
      - login-simulator:/var/lib/swervebus/logins/simulator

  gamepad:
    <<: *service
    command: run gamepad
    ulimits: *real-time
    user: *root
    # The folder and a rule for its major number, because `devices:` misses a pad plugged in later.
    device_cgroup_rules: ['c 13:* rw']
    volumes:
      [*config, *bus, login-gamepad:/run/login:ro, /dev/input:/dev/input:ro, gamepad:/var/lib/swervebus]

  teleop:
    <<: *service
    command: run teleop
    ulimits: *real-time
    volumes: [*config, *bus, login-teleop:/run/login:ro]

  swerve-ik:
    <<: *service
    command: run swerve-ik
    ulimits: *real-time
    volumes: [*config, *bus, login-swerve-ik:/run/login:ro]

  swerve-control:
    <<: *service
    command: run swerve-control
    ulimits: *real-time
    volumes: [*config, *bus, login-swerve-control:/run/login:ro]

  can-driver:
    <<: *service
    command: run can-driver
    ulimits: *real-time
    user: *root
    # A CAN interface is a network interface of the host, and setting its bit rate takes NET_ADMIN.
    network_mode: host
    cap_add: [NET_ADMIN]
    environment:
      <<: *environment
      CAN_PORT: ${CAN_PORT:-socketcan:can0}
    volumes: [*config, *bus, login-can-driver:/run/login:ro, can-driver:/var/lib/swervebus]

  odometry:
    <<: *service
    command: run odometry
    volumes: [*config, *bus, login-odometry:/run/login:ro, odometry:/var/lib/swervebus]

  ros2-bridge:
    <<: *service
    command: run ros2-bridge
    # DDS discovery does not cross a container's network.
    network_mode: host
    environment:
      <<: *environment
      ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-}
      ROS_NAMESPACE: ${ROS_NAMESPACE:-}
      ROS_LOCALHOST_ONLY: ${ROS_LOCALHOST_ONLY:-}
      ROS_AUTOMATIC_DISCOVERY_RANGE: ${ROS_AUTOMATIC_DISCOVERY_RANGE:-}
      ROS_STATIC_PEERS: ${ROS_STATIC_PEERS:-}
      ROS_DISCOVERY_SERVER: ${ROS_DISCOVERY_SERVER:-}
      ROS_DISTRO: ${ROS_DISTRO:-}
      RMW_IMPLEMENTATION: ${RMW_IMPLEMENTATION:-}
    volumes: [*config, *bus, login-ros2-bridge:/run/login:ro]

  dashboard:
    <<: *container
    command: run dashboard
    extends: { file: docker/network.yml, service: 'dashboard${LISTEN_ADDRESS:+-on-one-address}' }
    environment:
      <<: *environment
      SWERVEBUS_HTTP_HOST: ${LISTEN_ADDRESS:-0.0.0.0}
      SWERVEBUS_WEBSOCKET_PORT: 9001
    volumes: [*config, *bus, login-dashboard:/run/login:ro]

  recorder:
    <<: *service
    command: run recorder
    # When the processor is short, the black box gives way to the services that drive.
    cpu_shares: 256
    volumes: [*config, *bus, login-recorder:/run/login:ro, recordings:/var/lib/swervebus]

  setup:
    <<: *service
    command: run setup
    # It alone may write the config, whoever owns that, and it leaves the file to its owner.
    user: *root
    cap_add: [CHOWN, DAC_OVERRIDE]
    volumes: ['${CONFIG_DIR:-./config}:/config', *bus, login-setup:/run/login:ro, setup:/var/lib/swervebus]

  controller-manager:
    <<: *service
    profiles: [manager]
    command: run controller-manager --urdf /config/${MANAGER_URDF:-arm/arm.urdf} --params /config/${MANAGER_PARAMS:-arm/controllers.yaml}
    ulimits: *real-time
    volumes: [*config, *bus, login-controller-manager:/run/login:ro]

volumes:
  bus: # the broker's socket
  broker: # accounts
  can-driver: # the e-stop latch
  gamepad: # which pad drives
  odometry: # the pose
  recordings:
  setup: # what the guided set-up has found
  # The broker writes each login on its first start. One volume each, so that no service can read another's.
  login-gamepad:
  login-teleop:
  login-swerve-ik:
  login-swerve-control:
  login-can-driver:
  login-odometry:
  login-ros2-bridge:
  login-dashboard:
  login-recorder:
  login-controller-manager:
  login-setup:
  login-simulator:
