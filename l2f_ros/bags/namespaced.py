"""Recording an in-process flight under a namespace, as the graph would publish it there."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from l2f_ros.bags.flight import FlightBagWriter
from l2f_ros.scenario import Scenario
from l2f_ros.wire.aircraft_view import TF, AircraftView


class NamespacedFlightWriter(FlightBagWriter):
    """Its topics, but for /tf, and the frame of the aircraft's body are under a name like /uav1."""

    def __init__(
        self, directory: Path, scenario: Scenario, vehicle: dict[str, Any], namespace: str
    ) -> None:
        self._namespace = namespace
        super().__init__(directory, scenario, vehicle)
        self._view = AircraftView(scenario, namespace)

    @property
    def bag(self) -> Any:
        """The bag, which takes each topic by its name without the namespace."""
        return self._bag

    @bag.setter
    def bag(self, bag: Any) -> None:
        self._bag = _Prefixed(bag, self._namespace)


class _Prefixed:
    def __init__(self, bag: Any, namespace: str) -> None:
        self._bag, self._namespace = bag, namespace

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bag, name)

    def add_topic(self, name: str, *details: Any, **more: Any) -> None:
        self._bag.add_topic(self._full(name), *details, **more)

    def write(self, topic: str, stamp: int, data: bytes) -> None:
        self._bag.write(self._full(topic), stamp, data)

    def _full(self, name: str) -> str:
        return name if name == TF else self._namespace + name
