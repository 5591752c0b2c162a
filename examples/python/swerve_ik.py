#!/usr/bin/env python3
"""A stand-in for the swerve-ik service: `swerve` in, `swerve_FL` … `swerve_BR` out.

It needs only paho-mqtt (Debian: python3-paho-mqtt), and reads MQTT_URL, MQTT_CA_FILE and
SWERVEBUS_LOGIN_FILE as the other services do. Stop swerve-ik first: this example does not stand by.
"""

import argparse
import json
import math
import secrets
import signal
import sys
import time

from bus import Bus

CORNERS = ("FL", "FR", "BL", "BR")
AT_REST = [0, 0, -1, -1]


def wheels_for(sticks, length, width):
    """The drive law: {corner: (speed, degrees clockwise)}. A wheel that stands still has no angle."""
    forward, right, left_trigger, right_trigger = sticks
    turn = (right_trigger - left_trigger) / 2
    wheels = {}
    for corner in CORNERS:
        x = right + turn * length / 2 * (1 if corner[0] == "F" else -1)
        y = forward + turn * width / 2 * (1 if corner[1] == "L" else -1)
        speed, angle = math.hypot(x, y), math.degrees(math.atan2(x, y))
        # A wheel steers through half a turn only, and covers the other half by running backwards.
        if not -90 <= angle < 90:
            speed, angle = -speed, angle - math.copysign(180, angle)
        wheels[corner] = (speed, angle if speed else None)
    fastest = max(1, *(abs(speed) for speed, _ in wheels.values()))
    return {corner: (speed / fastest, angle) for corner, (speed, angle) in wheels.items()}


def read_sticks(message):
    """Raises ValueError unless the message is a valid `swerve`."""
    unknown = set(message) - {"data", "layout", "meta"}
    if unknown:
        raise ValueError(f"unknown field {json.dumps(min(unknown)[:60])}")
    sticks = message.get("data")
    if not isinstance(sticks, list) or len(sticks) != 4:
        raise ValueError("data must be four numbers")
    if not all(type(value) in (int, float) and -1 <= value <= 1 for value in sticks):
        raise ValueError("each number in data must be from -1 to 1")
    return sticks


class SwerveIk:
    def __init__(self, bus, length, width, timeout):
        self.bus, self.length, self.width, self.timeout = bus, length, width, timeout
        self.angles = dict.fromkeys(CORNERS, 0.0)
        self.driver = None
        self.heard_at = None

    def on_sticks(self, message, sender):
        sticks = read_sticks(message)
        # Whoever is driving keeps control until it rests or falls silent.
        if self.driver not in (None, sender):
            return
        wheels = wheels_for(sticks, self.length, self.width)
        self.driver = sender if any(speed for speed, _ in wheels.values()) else None
        self.heard_at = time.monotonic()
        self.send(wheels)

    def tick(self):
        if self.heard_at is not None and time.monotonic() - self.heard_at > self.timeout:
            self.stop()

    def stop(self):
        """One zero command, and then silence."""
        self.driver = self.heard_at = None
        self.send(wheels_for(AT_REST, self.length, self.width))

    def send(self, wheels):
        for corner, (speed, angle) in wheels.items():
            if angle is not None:
                self.angles[corner] = angle
            self.bus.command(f"swerve_{corner}", {"data": [speed, self.angles[corner]]})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--namespace", default="rover")
    parser.add_argument("--length", type=float, default=0.93, help="m, front to back wheels")
    parser.add_argument("--width", type=float, default=0.60, help="m, left to right wheels")
    parser.add_argument("--timeout", type=float, default=0.2, help="s of silence that stop the wheels")
    args = parser.parse_args()

    bus = Bus(args.namespace, "swerve-ik", f"python-{secrets.token_hex(3)}", max_age=args.timeout / 2)
    ik = SwerveIk(bus, args.length, args.width, args.timeout)
    bus.on_command("swerve", ik.on_sticks)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        while True:
            bus.poll()
            ik.tick()
    except KeyboardInterrupt:
        pass
    finally:
        ik.stop()
        bus.close()


if __name__ == "__main__":
    main()
