"""The graph as a launch description. Only the launch files import this."""

from __future__ import annotations

import atexit
import os
import shlex
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import file_name, output_directory
from l2f_ros.core.yaml_files import parse_yaml
from l2f_ros.ros import network
from l2f_ros.ros.description import absolute_namespace, describe_graph
from l2f_ros.ros.interfaces import require_interfaces
from l2f_ros.ros.lifetime import PARENT_VARIABLE
from l2f_ros.ros.processes import assign_processes
from l2f_ros.scenario import Scenario, load_scenario, parse_assignments
from l2f_ros.wiring.methods.loading import require_trust

Arguments = Mapping[str, str]

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_RESPAWN_DELAY = 1.0  # s
_STOP_TIME = "15"  # s for a node to end, the recorder on a slow disk above all


def launch_description(
    scenario: str | None,
    *,
    record: bool = True,
    simulation: bool = True,
    values: Mapping[str, Any] | None = None,
    arguments: Mapping[str, str] | None = None,
) -> LaunchDescription:
    """A flight of the whole graph.

    `scenario` and `record` are the defaults of those launch arguments, and `values` are laid over
    the scenario. `arguments` maps further launch arguments to the dotted keys that they set. Only
    if `simulation` is false can the user open the graph to the network.
    """
    keys = dict(arguments or {})

    def setup(given: Arguments) -> list[Any]:
        typed = {key: parse_yaml(given[name], name) for name, key in keys.items() if given[name]}
        flown = load_scenario(given["scenario"], {**(values or {}), **typed, **_assignments(given)})
        return _graph(flown, given, opened=not simulation and _flag(given, "open_network"))

    declared = {"scenario": (scenario, "A shipped scenario, or a scenario file.")}
    declared |= {name: ("", f"Sets {key} in the scenario.") for name, key in keys.items()}
    if not simulation:
        declared["open_network"] = ("false", "Leave DDS open to the network. Use SROS 2 with it.")
    return _describe(declared, setup, record=record)


def replay_description() -> LaunchDescription:
    """The live nodes, with a bag's states and sticks in place of the vehicle."""

    def setup(given: Arguments) -> list[Any]:
        bag = FlightBag(Path(given["bag"]).expanduser(), given["flight"] or None)
        values = _assignments(given)
        scenario = bag.scenario.with_values(values) if values else bag.scenario
        if not _flag(given, "trust"):
            require_trust(scenario, values, bag.path, "trust:=true")
        return _graph(scenario, given, replay=(bag.path, bag.namespace))

    declared: dict[str, tuple[str | None, str]] = {
        "bag": (None, "The bag to play."),
        "flight": ("", "The namespace to play, if the bag holds several aircraft."),
        "trust": ("false", "Run the modules or files that the bag names among its methods."),
    }
    return _describe(declared, setup, record=False)


def _describe(
    own: Mapping[str, tuple[str | None, str]],
    setup: Callable[[Arguments], list[Any]],
    *,
    record: bool,
) -> LaunchDescription:
    declared = {
        **own,
        "namespace": ("", "The namespace of every node and topic."),
        "record": (str(record).lower(), "Whether to record a bag."),
        "out": ("", "The folder for the bag; by default a new one in flights/."),
        "set": ("", "Changes to the scenario, as in set:='l1.enabled=false seed=3'."),
        "without": ("", "Nodes to leave out, because you run your own, as in without:=ndi,l1."),
        "lockstep": ("false", "Run a simulation as fast as it will go, exactly as in-process."),
        "respawn": ("true", "Restart a process that dies in flight."),
        "composed": ("true", "Three processes; if false, one for each node."),
    }

    def opened(context: Any) -> list[Any]:
        given = {name: context.launch_configurations[name] for name in declared}
        return setup(given)

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in declared.items()
            ),
            OpaqueFunction(function=opened),
        ]
    )


def _flag(given: Arguments, name: str) -> bool:
    if given[name].lower() not in _BOOLEANS:
        raise InputError("launch arguments", name, f"should be true or false, not '{given[name]}'")
    return _BOOLEANS[given[name].lower()]


def _assignments(given: Arguments) -> dict[str, Any]:
    external = {"methods.external": given["without"]} if given["without"] else {}
    try:
        return parse_assignments(shlex.split(given["set"])) | external
    except ValueError as error:
        raise InputError("launch arguments", "set", str(error).lower()) from None


def _graph(
    scenario: Scenario,
    given: Arguments,
    *,
    opened: bool = False,
    replay: tuple[Path, str] | None = None,
) -> list[Any]:
    lockstep, respawn, composed = (_flag(given, n) for n in ("lockstep", "respawn", "composed"))
    namespace = absolute_namespace(given["namespace"])
    require_interfaces()
    domain = _choose_domain(simulated=replay is not None or scenario.vehicle.is_simulator)
    atexit.register(domain.release)
    folder = Path(tempfile.mkdtemp(prefix="l2f-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    bag = None
    if _flag(given, "record"):
        chosen = Path(given["out"]).expanduser() if given["out"] else None
        bag = output_directory(chosen, ["bag"], Path("flights", file_name(scenario.name))) / "bag"
    nodes = describe_graph(
        scenario, folder, lockstep=lockstep, bag=bag, namespace=namespace, replay=replay
    )
    environment = {
        "ROS_DOMAIN_ID": str(domain.number),
        PARENT_VARIABLE: str(os.getpid()),
        network.OPEN_VARIABLE: str(int(opened)),
    }
    if not opened:
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    actions = [LogInfo(msg=f"ROS_DOMAIN_ID={domain.number}" + (f", bag in {bag}" if bag else ""))]
    for process in assign_processes(nodes, composed=composed).values():
        ends_flight = process.name == "vehicle"
        action = Node(
            executable=process.command[0],
            arguments=process.command[1:],
            exec_name=process.name,
            name=process.nodes[0].name if len(process.nodes) == 1 else None,
            namespace=namespace,
            parameters=[str(process.write_parameters(folder))],
            remappings=process.remappings,
            additional_env=environment,
            # The launcher keeps the log, so that no node of the control loop touches the disk.
            ros_arguments=["--disable-external-lib-logs"],
            output="both",
            sigterm_timeout=_STOP_TIME,
            respawn=respawn and not ends_flight,
            respawn_delay=_RESPAWN_DELAY,
            on_exit=[Shutdown(reason="the flight is over")] if ends_flight else None,
        )
        actions.append(action)
    return actions


def _choose_domain(*, simulated: bool) -> network.Domain:
    """ROS_DOMAIN_ID if it is set. Without it, a simulation takes a domain of its own."""
    text = os.environ.get("ROS_DOMAIN_ID", "")
    number = network.parse_domain(text or "0", "ROS_DOMAIN_ID")
    if not simulated:
        return network.aircraft_domain(number)
    return network.shared_domain(number) if text else network.private_domain()
