# Lets the gamepad service read Bluetooth and Sony pads through node-hid, and not only through evdev:
#   echo "HIDRAW_MAJOR=$(awk '/hidraw/ { print $1 }' /proc/devices)" >> .env
#   docker compose -f docker-compose.yml -f docker-compose.hidraw.yml up
services:
  gamepad:
    # hidraw nodes lie directly in /dev. The rules still decide which devices may be opened.
    volumes: [/dev:/dev:ro]
    device_cgroup_rules: ['c ${HIDRAW_MAJOR:?is the number before hidraw in /proc/devices}:* rw']
