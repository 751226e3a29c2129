"""The baseline of the graph: a ring of rclpy nodes that do nothing, with rclpy's own executor.

It has as many hops as the critical path, and the same middleware settings, QoS and priority.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from typing import Any, NamedTuple

import psutil

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.ros.description import CRITICAL_PATH
from l2f_ros.ros.network import local_environment, private_domain, stay_on_loopback
from l2f_ros.ros.runtime.priority import take_priority
from l2f_ros.ros.runtime.watchdog import Latencies
from l2f_ros.ros.settings import NodeSettings

HOPS = len(CRITICAL_PATH)
_START_TIME = 120.0  # s


class Figures(NamedTuple):
    """Of the ring at 50 Hz. CPU and memory are its first node's, times the number of nodes."""

    median: float  # ms a lap
    p99: float
    missed: float  # % of frames without a lap that took less than a frame
    cpu: float  # % of a core
    memory: float  # MB


def measure(seconds: float) -> Figures:
    """Run the ring for a time."""
    domain = private_domain()
    environment = local_environment() | {"ROS_DOMAIN_ID": str(domain.number)}
    commands = [[sys.executable, "-m", __name__, str(hop), str(seconds)] for hop in range(HOPS)]
    relays = [subprocess.Popen(command, env=environment) for command in commands[1:]]
    try:
        limit = seconds + _START_TIME
        output = subprocess.check_output(commands[0], env=environment, timeout=limit)
    finally:
        for relay in relays:
            relay.kill()
            relay.wait()
        domain.release()
    return Figures(*map(float, output.split()))


def _run(hop: int, seconds: float) -> None:
    import rclpy
    from std_msgs.msg import Float64

    from l2f_ros.ros.runtime.base import FRESH, RELIABLE

    stay_on_loopback()
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
    node = rclpy.create_node(f"hop{hop}")
    publisher = node.create_publisher(Float64, f"hop{(hop + 1) % HOPS}", RELIABLE)
    latencies, ends, timely = Latencies(), [], []

    def arrive(message: Any) -> None:
        now = time.monotonic()
        if ends:
            latencies.add(now - message.data)
            timely.append(now - message.data < FRAME_TIME)
        else:
            ends.extend((now + seconds, time.process_time()))

    if hop == 0:
        node.create_timer(FRAME_TIME, lambda: publisher.publish(Float64(data=time.monotonic())))
    node.create_subscription(Float64, f"hop{hop}", publisher.publish if hop else arrive, FRESH)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    take_priority(NodeSettings(scenario="").priority)
    parent = os.getppid()
    while os.getppid() == parent and not (ends and time.monotonic() > ends[0]):
        executor.spin_once(timeout_sec=1.0)
    if hop == 0:
        missed = 100 * max(1 - (sum(timely) + 1) * FRAME_TIME / seconds, 0)
        cpu = 100 * HOPS * (time.process_time() - ends[1]) / seconds
        memory = HOPS * psutil.Process().memory_info().rss / 1e6
        print(latencies.quantile(0.5) * 1e3, latencies.quantile(0.99) * 1e3, missed, cpu, memory)


if __name__ == "__main__":
    _run(int(sys.argv[1]), float(sys.argv[2]))
