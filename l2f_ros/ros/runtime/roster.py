"""The vehicle node's view of the other nodes, from what they say on /diagnostics."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import NO_FRAME
from l2f_ros.ros.description import owns

SILENT_TIME = 2.5  # s without a report, which nodes make every second


class Roster:
    """Who is ready, who has fallen silent, and with which parameters each runs."""

    def __init__(self, namespace: str, names: Iterable[str]) -> None:
        self._names = {f"{namespace.rstrip('/')}/{name}": name for name in names}
        self.values: dict[str, dict[str, str]] = {name: {} for name in self._names.values()}
        """Each node's last report."""
        self._heard = dict.fromkeys(self.values, -SILENT_TIME)

    def hear(self, full_name: str, values: dict[str, str], now: float) -> None:
        """Note one report. Those of other graphs are ignored."""
        if name := self._names.get(full_name):
            self.values[name], self._heard[name] = values, now

    def not_ready(self) -> list[str]:
        """The nodes whose topics are not all matched yet."""
        return [name for name, values in self.values.items() if values.get("ready") != "true"]

    def silent(self, now: float) -> list[str]:
        """The nodes that have died or hang."""
        return [name for name, heard in self._heard.items() if now - heard >= SILENT_TIME]

    def require_fresh(self) -> None:
        """Refuse nodes that are in mid-flight: they could engage without being asked."""
        for name, values in self.values.items():
            if values.get("frame", str(NO_FRAME)) != str(NO_FRAME):
                cause = (
                    "belongs to another flight; start the whole graph, in a namespace of its own"
                )
                raise InputError(name, "", cause)

    def changed_parameters(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """Every scenario key that a ROS parameter changed, with the vehicle node's `own`."""
        changes = {name: json.loads(v.get("parameters", "{}")) for name, v in self.values.items()}
        merged = dict(own)
        for changed in changes.values():
            merged |= changed
        for key, value in merged.items():
            users = [name for name in changes if owns(name, key)]
            if any(key not in changes[name] or changes[name][key] != value for name in users):
                cause = f"must be the same for {' and '.join(users)}; set it in the scenario"
                raise InputError("ROS parameters", key, cause)
        return merged
