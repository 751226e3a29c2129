"""Attaching to an autopilot's SITL, which the user has started. Hardware is refused."""

from __future__ import annotations

import contextlib
import ipaddress
import os
from collections.abc import Iterator

from l2f_ros.core.errors import InputError
from l2f_ros.ros import network
from l2f_ros.ros.description import ros_available
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.mavlink import parse_url

_LAUNCH_FILES = {"px4": "uav.launch.py", "ardupilot": "ardupilot.launch.py"}


@contextlib.contextmanager
def attached(scenario: Scenario, *, in_process: bool = False) -> Iterator[tuple[Scenario, int]]:
    """The scenario to fly and its ROS domain, once its autopilot has shown itself to be SITL."""
    backend = scenario.vehicle.backend
    hardware = f"Hardware is flown only by {_LAUNCH_FILES[backend]}"
    if (url := getattr(scenario, backend).mavlink.url) and not _is_loopback(url):
        raise InputError(scenario.name, f"{backend}.mavlink.url", f"is not loopback. {hardware}")
    with contextlib.ExitStack() as stack:
        if backend == "px4":
            if not ros_available():
                raise InputError(scenario.name, "vehicle.backend", "px4 needs ROS 2 (rclpy)")
            if in_process:
                raise InputError("--in-process", "", "cannot fly PX4, which is reached over ROS 2")
            if not scenario.px4.sortie:
                cause = f"is false; set it, to have PX4's SITL arm and take off. {hardware}"
                raise InputError(scenario.name, "px4.sortie", cause)
            number = network.parse_domain(os.environ.get("ROS_DOMAIN_ID") or "0", "ROS_DOMAIN_ID")
            stack.callback((domain := network.unused_aircraft_domain(number)).release)
            _require_px4_sitl(scenario, number)
        else:
            from l2f_ros.autopilots.ardupilot.sitl import require_sitl

            require_sitl(scenario)
            scenario = scenario.with_values({"ardupilot.ends_flight": True})
            stack.callback((domain := network.private_domain()).release)
        yield scenario, domain.number


def _is_loopback(url: str) -> bool:
    kind, place, _ = parse_url(url)
    return kind != "serial" and ipaddress.IPv4Address(place).is_loopback


def _require_px4_sitl(scenario: Scenario, domain: int) -> None:
    import rclpy

    from l2f_ros.autopilots.px4.sitl import SitlCheck

    os.environ.pop(network.OPEN_VARIABLE, None)
    network.stay_on_loopback()
    context = rclpy.Context()
    context.init(args=["--ros-args", "--disable-external-lib-logs"], domain_id=domain)
    with contextlib.ExitStack() as stack:
        stack.callback(context.try_shutdown)
        node = rclpy.create_node(
            "l2f_fly", context=context, enable_rosout=False, start_parameter_services=False
        )
        stack.callback(node.destroy_node)
        SitlCheck(scenario, node).run()
