"""The one description of the graph. The launch files and `l2f fly` both start what it lists."""

from __future__ import annotations

import importlib.util
import re
import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.methods import PARTS
from l2f_ros.wiring.methods.loading import REPLAYED, named_methods
from l2f_ros.wiring.stages import STAGES

NODE_NAMES = ("vehicle", *(stage.name for stage in STAGES), "recorder")
CRITICAL_PATH = ("vehicle", "ndi", "l1", "supervisor")

_VEHICLE_SECTIONS = (
    "seed",
    "laps",
    "duration",
    "vehicle",
    "estimator",
    "plant",
    "px4",
    "ardupilot",
)
_NAMESPACE = re.compile(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", re.ASCII)
_MAX_NAMESPACE = 100


def ros_available() -> bool:
    """Whether ROS 2 is installed, from the system or from wheels."""
    return importlib.util.find_spec("rclpy") is not None


def subscriber_count(
    topic: str, *, lockstep: bool, record: bool, external: Collection[str] = ()
) -> int:
    """How many of our nodes read one of `stages.TOPICS`, with the `external` ones left out."""
    stages = sum(topic in stage.inputs for stage in STAGES if stage.name not in external)
    return stages + record + (topic == "actuators" or (lockstep and topic == "status"))


def owns(node: str, key: str) -> bool:
    """Whether a node declares the scenario's dotted `key` as a ROS parameter."""
    section, _, name = key.partition(".")
    if node == "vehicle":
        return section in _VEHICLE_SECTIONS
    shared = any(stage.name == node and section in stage.also_reads for stage in STAGES)
    return (
        shared
        or section == node
        or (node == "supervisor" and section in NODE_NAMES and name == "enabled")
    )


@dataclass
class NodeDescription:
    """One node. As a process of its own it is `command`, then the rest as ROS arguments."""

    name: str
    program: str
    namespace: str
    parameters: dict[str, Any]
    remappings: dict[str, str] = field(default_factory=dict)

    @property
    def command(self) -> list[str]:
        """Runs this very package under this Python, whatever the working folder holds."""
        start = (
            "import sys; sys.path[:] = [sys.argv.pop(1), *filter(None, sys.path)]; "
            "import l2f_ros; del sys.path[0]"
        )
        run = "from l2f_ros.ros.nodes.main import main; sys.exit(main())"
        package_parent = str(Path(__file__).absolute().parents[2])
        return [sys.executable, "-c", f"{start}; {run}", package_parent, self.program]


def absolute_namespace(namespace: str) -> str:
    """A namespace with its leading slash. One that ROS would refuse is refused here."""
    if not _NAMESPACE.fullmatch(namespace) or len(namespace) > _MAX_NAMESPACE:
        cause = f"'{namespace[:_MAX_NAMESPACE]}' should be a short ROS name, such as uav1"
        raise InputError("namespace", "", cause)
    return "/" + namespace.strip("/")


def describe_graph(
    scenario: Scenario,
    folder: Path,
    *,
    lockstep: bool,
    bag: Path | None = None,
    namespace: str = "",
    replay: tuple[Path, str] | None = None,
) -> list[NodeDescription]:
    """The nodes of a flight, the vehicle first. Their scenario file is written into `folder`.

    With no `bag` there is no recorder. With `replay`, a bag and the namespace of a flight in it,
    the vehicle node plays that flight. The nodes of `methods.external` are left out.
    """
    namespace = absolute_namespace(namespace)
    if bag is not None and (bag.exists() or bag.is_symlink()):
        raise InputError(bag, "", "exists, and a bag is never overwritten")
    named_methods(scenario, PARTS if replay is None else REPLAYED)  # refused before any node starts
    file = folder.absolute() / "scenario.json"
    file.write_text(scenario.to_json(), encoding="utf-8")
    simulated = lockstep or replay is not None or scenario.vehicle.is_simulator
    shared = {
        "scenario": str(file),
        "lockstep": lockstep,
        "record": bag is not None,
        "use_sim_time": simulated,
    }
    # Each simulated aircraft keeps its own time, so in a namespace the clock is there too.
    nodes = {
        name: NodeDescription(name, name, namespace, dict(shared), {"/clock": "clock"})
        for name in NODE_NAMES
        if name not in scenario.methods.external
    }
    if bag is None:
        del nodes["recorder"]
    else:
        nodes["recorder"].parameters |= {"bag": str(bag.absolute()), "resume": True}
    if replay is not None:
        nodes["vehicle"].program = "player"
        nodes["vehicle"].parameters |= {
            "bag": str(replay[0].absolute()),
            "flight": replay[1] or "/",
        }
        _schedule_changes(nodes, replay, folder.absolute() / "changes.jsonl")
    return list(nodes.values())


def _schedule_changes(
    nodes: dict[str, NodeDescription], replay: tuple[Path, str], file: Path
) -> None:
    """A call from the player could reach a node a frame early, so each repeats its own changes."""
    from l2f_ros.bags.flight import FlightBag

    changes = FlightBag(replay[0], replay[1] or "/").changes
    file.write_text("\n".join(change.to_json() for change in changes), encoding="utf-8")
    for name in {change.node for change in changes} & nodes.keys():
        nodes[name].parameters["changes"] = str(file)
