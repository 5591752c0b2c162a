"""Drives the rover to each pose in turn, by /odom alone: python3 go_to_goal.py 1,0,0 1,0.5,1.57

A pose is x and y in metres and the heading in radians, in the odom frame.
"""

import math
import sys

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

MAX_SPEED = 0.5  # m/s
MAX_TURN_RATE = 0.6  # rad/s
GAIN = 1.5  # 1/s
DISTANCE_TOLERANCE = 0.02  # m
HEADING_TOLERANCE = 0.03  # rad
REST_SPEED = 0.01  # m/s and rad/s


class GoToGoal(Node):
    def __init__(self, goals):
        super().__init__("go_to_goal")
        self.goals = goals
        self.cmd_vel = self.create_publisher(Twist, "cmd_vel", 10)
        self.create_subscription(Odometry, "odom", self.steer, 1)

    def steer(self, odom):
        if not self.goals:
            return
        x, y, heading = self.goals[0]
        pose, twist = odom.pose.pose, odom.twist.twist
        yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        distance = math.hypot(x - pose.position.x, y - pose.position.y)
        bearing = math.atan2(y - pose.position.y, x - pose.position.x) - yaw
        turn = math.remainder(heading - yaw, math.tau)

        command = Twist()
        if distance > DISTANCE_TOLERANCE or abs(turn) > HEADING_TOLERANCE:
            speed = min(MAX_SPEED, GAIN * distance)
            command.linear.x = speed * math.cos(bearing)
            command.linear.y = speed * math.sin(bearing)
            command.angular.z = max(-MAX_TURN_RATE, min(MAX_TURN_RATE, GAIN * turn))
        elif math.hypot(twist.linear.x, twist.linear.y, twist.angular.z) < REST_SPEED:
            print("reached", *self.goals.pop(0), flush=True)
        self.cmd_vel.publish(command)


def main():
    rclpy.init()
    node = GoToGoal([tuple(map(float, pose.split(","))) for pose in sys.argv[1:]])
    while node.goals:
        rclpy.spin_once(node)
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
