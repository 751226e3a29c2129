"""Which nodes share a process, and the ROS arguments that start one."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from l2f_ros.ros.description import NodeDescription, subscriber_count
from l2f_ros.ros.settings import NodeSettings
from l2f_ros.wire.bursts import BURST_TOPICS
from l2f_ros.wiring.stages import STAGES

COMPOSED = {
    "control": ("ndi", "l1", "supervisor", "guidance", "pti"),
    "background": ("modeling", "recorder"),
}
"""The vehicle node stays alone: its watchdog must outlive whatever stops the others."""

_MAX_FOLDER = 90  # bytes: a socket's path is short. With a longer one, DDS carries everything.


def bypasses_dds(reader: str, topic: str, settings: NodeSettings) -> bool:
    """Whether a node gets a topic from memory or a socket, and so has no subscription to it."""
    control = COMPOSED["control"]
    if not settings.composed:
        return False
    if (reader, topic) in (("supervisor", "state"), ("vehicle", "actuators")):
        return bool(settings.sockets)
    if topic == "model" and reader in control and reader != "supervisor":  # which hands it on
        return bool(settings.sockets)
    made_there = any(topic in stage.outputs for stage in STAGES if stage.name in control)
    return reader in control and (made_there or topic == "state")


def reads_bursts(reader: str, topic: str, settings: NodeSettings) -> bool:
    """Whether a node gets a topic inside bursts, and so has no subscription to the topic itself."""
    return bool(settings.sockets) and reader in COMPOSED["background"] and topic in BURST_TOPICS


def dds_readers(topic: str, settings: NodeSettings, external: Collection[str] = ()) -> int:
    """How many of our nodes subscribe to one of `stages.TOPICS`."""
    readers = [stage.name for stage in STAGES if topic in stage.inputs] + ["vehicle"]
    readers += ["recorder"] * settings.record
    bypassing = sum(
        bypasses_dds(reader, topic, settings) or reads_bursts(reader, topic, settings)
        for reader in readers
    )
    count = subscriber_count(
        topic, lockstep=settings.lockstep, record=settings.record, external=external
    )
    return count - bypassing


@dataclass
class Process:
    """One node, or in the composed mode several."""

    name: str
    nodes: list[NodeDescription]
    composed: bool

    @property
    def command(self) -> list[str]:
        """The program, less its ROS arguments."""
        programs = ",".join(node.program for node in self.nodes)
        return dataclasses.replace(self.nodes[0], program=programs).command

    @property
    def remappings(self) -> list[tuple[str, str]]:
        """Each rule, for its own node alone."""
        return [
            (f"{node.name}:{old}", new)
            for node in self.nodes
            for old, new in node.remappings.items()
        ]

    def write_parameters(self, folder: Path) -> Path:
        """Write the parameter file of its nodes into `folder`."""
        sections = {}
        for node in self.nodes:
            parameters = node.parameters | {"composed": self.composed}
            if self.composed and not parameters["lockstep"] and len(bytes(folder)) <= _MAX_FOLDER:
                parameters["sockets"] = str(folder)
            sections[f"{node.namespace.rstrip('/')}/{node.name}"] = {"ros__parameters": parameters}
        file = folder / f"{self.name}.yaml"
        file.write_text(json.dumps(sections, ensure_ascii=False), encoding="utf-8")
        return file


def assign_processes(nodes: Iterable[NodeDescription], *, composed: bool) -> dict[str, Process]:
    """The processes that run these nodes, by name.

    A node of the user's can be reached only through DDS, so with one of ours left out, none share.
    """
    nodes = list(nodes)
    composed &= {stage.name for stage in STAGES} <= {node.name for node in nodes}
    hosts = {name: host for host, names in COMPOSED.items() for name in names if composed}
    processes: dict[str, Process] = {}
    for node in nodes:
        host = hosts.get(node.name, node.name)
        processes.setdefault(host, Process(host, [], composed)).nodes.append(node)
    return processes
