"""Flying the components in one process, frame for frame as the graph does in lockstep."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME, SILENT_FRAMES, Outcome
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.methods.replacing import replace_components
from l2f_ros.wiring.stages import STAGES, catch_up
from l2f_ros.wiring.vehicle import Bridge, Vehicle

Sink = Callable[[str, Any], None]

_LONGEST_SILENCE = 60.0  # s


class InProcessFlight:
    """One simulated flight. Every signal goes to `sink(topic, signal)` as it is made.

    `components` holds the components by stage name. Removing one is a dead node. `replace` maps
    the same names, or `controller` or `estimator`, to objects or classes that take the place of
    ours, and `scenario` then says so. `vehicle` is flown in place of the scenario's back end.
    """

    def __init__(
        self,
        scenario: Scenario,
        sink: Sink,
        replace: Mapping[str, Any] | None = None,
        vehicle: Vehicle | None = None,
    ) -> None:
        if vehicle is None and scenario.vehicle.backend == "px4":
            raise InputError(scenario.name, "vehicle.backend", "px4 cannot fly in-process")
        if scenario.methods.external:
            cause = "a node of your own needs the graph, so this cannot fly in-process"
            raise InputError(scenario.name, "methods.external", cause)
        self.scenario, own = replace_components(scenario, replace or {})
        self.components = {
            stage.name: own[stage.name] if stage.name in own else stage.build(scenario)
            for stage in STAGES
        }
        self.bridge = Bridge(self.scenario, vehicle=vehicle, estimator=own.get("estimator"))
        self.frame = 0
        self._sink = sink
        self._unanswered = 0
        self._has_flown = False
        self._previous: dict[str, Any] = {}

    def step(self, request: Any = None) -> Outcome | None:
        """Fly one frame, with a Request to the supervisor if given. An outcome ends the flight."""
        reading = self.bridge.read(self.frame)
        self.frame += 1
        if reading is None:
            return self._wait_for_state()
        self._has_flown = True
        current: dict[str, Any] = {"state": reading.state, "pilot": reading.pilot}
        current["truth"], current["request"] = reading.truth, request
        for stage in STAGES:
            component = self.components.get(stage.name)
            trigger = current.get(stage.trigger)
            if component is None or trigger is None:
                continue
            inputs = {stage.trigger: trigger}
            for topic in stage.current:
                inputs[topic] = current.get(topic)
            for topic in stage.previous:
                inputs[topic] = self._previous.get(topic)
            result = component.step(**inputs)
            if len(stage.outputs) == 1:
                current[stage.outputs[0]] = result
            else:
                current.update(zip(stage.outputs, result, strict=True))
        del current["request"]
        for topic, signal in current.items():
            if signal is not None:
                self._previous[topic] = signal
                self._sink(topic, signal)
        if current.get("actuators") is not None:
            self._unanswered = 0
            self.bridge.command(self._previous["actuators"])
        else:
            self._miss("no command from the supervisor")
        for component in (self.bridge, *self.components.values()):
            catch_up(component)
        return reading.outcome

    def _wait_for_state(self) -> Outcome | None:
        """A simulation that gives no state would never end. A real vehicle keeps its own time."""
        if self._has_flown:
            self._miss("the state is stale")
        silent = self._unanswered if self._has_flown else self.frame
        if self.bridge.vehicle.simulated and silent * FRAME_TIME >= _LONGEST_SILENCE:
            return Outcome("lost", f"the back end gave no state for {_LONGEST_SILENCE:g} s")
        return None

    def _miss(self, reason: str) -> None:
        """Count a frame with no command, as the vehicle node's watchdog does."""
        self._unanswered += 1
        if self._unanswered == SILENT_FRAMES:
            self.bridge.hand_back(reason)

    def run(self) -> Outcome:
        """Fly to the end."""
        try:
            while (outcome := self.step()) is None:
                pass
        finally:
            self.bridge.vehicle.close()
        return outcome


def fly(
    scenario: Scenario, replace: Mapping[str, Any] | None = None, vehicle: Vehicle | None = None
) -> FlightRecord:
    """Fly a scenario in this process, writing no file, and return its record.

    `vehicle` is flown, and then closed, in place of the scenario's back end.
    """
    record = FlightRecord(scenario)
    flight = InProcessFlight(scenario, record.add, replace, vehicle)
    record.scenario, record.vehicle = flight.scenario, flight.bridge.vehicle.describe()
    record.outcome = flight.run()
    return record
