"""An ordinary rclpy node in place of ndi. It flies straight and level, and ignores the course.

    export ROS_DOMAIN_ID=17
    python examples/plain_node.py &
    ros2 launch l2f_ros sim.launch.py scenario:=nominal duration:=20 without:=ndi

Its fixed gains suit the aircraft of `nominal`, whose effectors are aileron, elevator and rudder.
"""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from l2f_ros.api import stay_on_loopback
from l2f_ros.msg import RateCommand, State

TRIM_PITCH = 0.1  # rad
AIRSPEED = 27.0  # m/s


class WingLeveller(Node):
    def __init__(self) -> None:
        super().__init__("wing_leveller")
        self.altitude = None
        self.commands = self.create_publisher(RateCommand, "rate_command", 10)
        self.create_subscription(State, "state", self.on_state, 10)

    def on_state(self, state: State) -> None:
        (roll, pitch, _), (p, q, _) = state.attitude, state.rates
        self.altitude = self.altitude or -state.position[2]
        nose = TRIM_PITCH + 0.01 * (self.altitude + state.position[2])
        aileron = 0.4 * roll + 0.03 * p
        elevator = 0.8 * (pitch - nose) + 0.1 * q
        command = RateCommand(
            frame=state.frame,  # The supervisor flies only the answer to the frame in hand.
            surfaces=[aileron, elevator, 0.0],
            throttle=0.4 + 0.1 * (AIRSPEED - state.airspeed),
            attitude_command=[0.0, nose, 0.0],  # Optional: the flight is then scored against it.
        )
        self.commands.publish(command)


def main() -> None:
    stay_on_loopback()  # as our nodes do: whoever reaches DDS can command the aircraft
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(WingLeveller())


if __name__ == "__main__":
    main()
