# The pad on another computer than the rover:
#   echo 'ROVER_URL=mqtt://gamepad:PASSWORD@192.168.1.10' >> .env
#   docker compose -f docker-compose.base-station.yml up
name: swervebus-base-station

services:
  gamepad:
    extends: { file: docker-compose.yml, service: gamepad }
    network_mode: host
    environment:
      MQTT_URL: ${ROVER_URL:?is mqtt://gamepad:PASSWORD@ and the address of the rover}
      SWERVEBUS_LOGIN_FILE: ''

# Empty here: they come with the service that this one extends.
volumes:
  bus:
  gamepad:
  login-gamepad:
