"""Keeping DDS on this computer, and giving each simulation a domain of its own."""

from __future__ import annotations

import os
import random
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata

from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import share_directory

OPEN_VARIABLE = "L2F_OPEN_NETWORK"
"""If this is 1, a node leaves DDS as the environment sets it up."""

MAX_DOMAIN = 232
_PRIVATE_DOMAINS = range(20, 100)  # their ports lie below those that Linux hands out
_PROFILE_VARIABLES = {2: "FASTRTPS_DEFAULT_PROFILES_FILE", 3: "FASTDDS_DEFAULT_PROFILES_FILE"}
_KILTED_RCLPY = 9  # the first with Fast DDS 3
_IRON_RCLPY = 4  # the first with a discovery range
_WAYS_OUT = (OPEN_VARIABLE, "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")

# Offsets among a domain's 250 ports. DDS takes them from the bottom, so the top two are free to
# mark the domain as taken. The system releases a port however its owner ends.
_DISCOVERY_PORTS = range(10, 40, 2)
_AIRCRAFT_PORT = 248
_SIMULATION_PORT = 249


def local_environment(base: Mapping[str, str] = os.environ) -> dict[str, str]:
    """`base`, changed so that a ROS process started with it discovers this computer alone."""
    unwanted = (*_WAYS_OUT, *_PROFILE_VARIABLES.values())
    environment = {name: value for name, value in base.items() if name not in unwanted}
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    return environment


def stay_on_loopback() -> None:
    """Confine this process's DDS to 127.0.0.1. Call it before `rclpy.init`."""
    if os.environ.get(OPEN_VARIABLE) == "1":
        return
    environment = local_environment()
    version = _fast_dds_version()
    profile = share_directory() / "config" / "dds" / f"fastdds{version}.xml"
    if version is not None and profile.is_file():
        environment[_PROFILE_VARIABLES[version]] = str(profile)
        environment["SKIP_DEFAULT_XML_FILE"] = "1"  # one that lies in the working folder
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"  # that is, the profile's
    elif 0 < _rclpy_version() < _IRON_RCLPY:
        environment["ROS_LOCALHOST_ONLY"] = "1"
    os.environ.clear()
    os.environ.update(environment)


def _fast_dds_version() -> int | None:
    """The major version of Fast DDS; None under another middleware, which is left at LOCALHOST."""
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier() or not _rclpy_version():
        return None
    return 3 if _rclpy_version() >= _KILTED_RCLPY else 2


def _rclpy_version() -> int:
    """Its major version, or 0 if that is not known."""
    try:
        return int(metadata.version("rclpy").split(".")[0])
    except metadata.PackageNotFoundError:
        return 0


@dataclass
class Domain:
    """A DDS domain, which stays marked as taken until `release` or the end of this process."""

    number: int
    _marker: socket.socket | None = None

    def release(self) -> None:
        """Let another flight have it."""
        if self._marker is not None:
            self._marker.close()


def private_domain() -> Domain:
    """A domain that no process on this computer uses."""
    for number in random.SystemRandom().sample(_PRIVATE_DOMAINS, len(_PRIVATE_DOMAINS)):
        marker = _bind(number, _SIMULATION_PORT)
        if marker is None:
            continue
        if all(_is_free(number, port) for port in (_AIRCRAFT_PORT, *_DISCOVERY_PORTS)):
            return Domain(number, marker)
        marker.close()
    raise InputError("ROS_DOMAIN_ID", "", "no domain is free; is the loopback interface up?")


def aircraft_domain(number: int) -> Domain:
    """Mark a domain as an aircraft's, so that no simulation joins it."""
    return Domain(number, _bind(number, _AIRCRAFT_PORT))


def unused_aircraft_domain(number: int) -> Domain:
    """The same for an autopilot's SITL, unless another flight has that domain."""
    if _is_free(number, _SIMULATION_PORT) and (marker := _bind(number, _AIRCRAFT_PORT)):
        return Domain(number, marker)
    raise InputError("ROS_DOMAIN_ID", "", f"another flight is on domain {number}")


def shared_domain(number: int) -> Domain:
    """The domain that the user chose for a simulation, unless an aircraft is on it."""
    if not _is_free(number, _AIRCRAFT_PORT):
        cause = f"an aircraft is on domain {number}; a simulation needs another"
        raise InputError("ROS_DOMAIN_ID", "", cause)
    return Domain(number)


def parse_domain(text: str, source: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text) <= MAX_DOMAIN):
        raise InputError(source, "", f"should be 0 to {MAX_DOMAIN}, not '{text[:40]}'")
    return int(text)


def marked_domains() -> list[int]:
    """The domains that a simulation has taken, or an aircraft is on, on this computer."""
    markers = (_AIRCRAFT_PORT, _SIMULATION_PORT)
    safe = range(_PRIVATE_DOMAINS.stop)  # above these, any program's port could look like a mark
    return [number for number in safe if not all(_is_free(number, port) for port in markers)]


def _bind(domain: int, offset: int) -> socket.socket | None:
    marker = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        marker.bind(("127.0.0.1", min(7400 + 250 * domain + offset, 65535)))
    except OSError:
        marker.close()
        return None
    return marker


def _is_free(domain: int, offset: int) -> bool:
    marker = _bind(domain, offset)
    if marker is not None:
        marker.close()
    return marker is not None
