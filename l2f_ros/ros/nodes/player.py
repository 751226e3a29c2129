"""The player: a vehicle node whose states, sticks and service calls come from a bag."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from std_srvs.srv import SetBool, Trigger

from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.schedule import load_tapes
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import NO_FRAME, Actuators, Mode, Outcome, Request, Switch
from l2f_ros.ros.nodes.supervisor import SWITCHES
from l2f_ros.ros.nodes.vehicle import VehicleNode
from l2f_ros.ros.runtime.source import Patience
from l2f_ros.ros.settings import PlayerSettings
from l2f_ros.srv import SetMode
from l2f_ros.wiring.vehicle import Reading

_TOPICS = ("state", "pilot", "status", "actuators", "truth")


class RecordedVehicle:
    """Gives the recorded states whatever it is commanded, and counts the commands that differ."""

    simulated = True

    def __init__(self, bag: FlightBag, node: PlayerNode) -> None:
        self._bag, self._node = bag, node
        self._tapes = load_tapes(bag.signals(_TOPICS), _TOPICS)
        self._frames = self._tapes["state"].frames
        if not self._frames:
            raise InputError(bag.path, "state", "has no messages, so there is nothing to play")
        self._played = self._compared = self._different = 0
        self._first_difference = NO_FRAME

    @property
    def vehicle(self) -> RecordedVehicle:
        """It is its own bridge, since the recorded states have been through the estimator."""
        return self

    def read(self, frame: int) -> Reading:
        """The next recorded state, under its own frame number."""
        frame = self._frames[self._played]
        self._played += 1
        status, pilot = self._tapes["status"].get(frame), self._tapes["pilot"].get(frame)
        if status is not None:
            pilot = None if status.pilot.frame == NO_FRAME else status.pilot
            self._node.repeat(status.request)
        reading = Reading(self._tapes["state"].get(frame), pilot, self._tapes["truth"].get(frame))
        if self._played == len(self._frames):
            reading.outcome = self._bag.outcome or Outcome("time limit", "the bag ends")
        return reading

    def command(self, actuators: Actuators) -> None:
        """Compare a live command with the recorded one."""
        recorded = self._tapes["actuators"].get(actuators.frame)
        if recorded is None:
            return
        self._compared += 1
        if (recorded.surfaces, recorded.throttle) != (actuators.surfaces, actuators.throttle):
            self._first_difference = self._first_difference if self._different else actuators.frame
            self._different += 1

    def hand_back(self, reason: str) -> None:
        """A recording goes on regardless."""

    def describe(self) -> dict[str, Any]:
        """What the recorded vehicle said of itself."""
        return self._bag.info.vehicle

    def close(self) -> None:
        """Say how the commands compared."""
        verdict = f"{self._different} of {self._compared} commands differ from the recorded ones"
        first = f", the first in frame {self._first_difference}" if self._different else ""
        self._node.get_logger().info(verdict + first)


class PlayerNode(VehicleNode):
    """Open loop: the live nodes' commands move nothing."""

    settings_kind = PlayerSettings

    def open_bridge(self) -> RecordedVehicle:
        """The bag, and clients for the supervisor's services."""
        kinds = {"set_mode": SetMode, "reset_model": Trigger}
        kinds |= {f"set_{switch}": SetBool for switch in SWITCHES}
        self._callers = {name: self.create_client(kind, name) for name, kind in kinds.items()}
        return RecordedVehicle(FlightBag(Path(self.settings.bag), self.settings.flight), self)

    def is_ready(self) -> bool:
        """The services must have been found too."""
        return super().is_ready() and all(c.service_is_ready() for c in self._callers.values())

    def work(self) -> None:
        """Play the bag. How the recorded flight ended is no failure of the player's."""
        super().work()
        self.lifetime.failed = False

    def repeat(self, request: Request) -> None:
        """Make a frame's recorded service calls, and wait for their answers."""
        calls: dict[str, dict[str, Any]] = {"reset_model": {}} if request.reset_model else {}
        if request.mode != Mode.NONE:
            calls["set_mode"] = {"mode": Mode(request.mode).name}
        for switch in SWITCHES:
            if getattr(request, switch) != Switch.KEEP:
                calls[f"set_{switch}"] = {"data": getattr(request, switch) == Switch.ON}
        for name, fields in calls.items():
            client = self._callers[name]
            answer = client.call_async(client.srv_type.Request(**fields))
            patience = Patience(self, self.settings.patience)
            while not answer.done() and patience.wait():
                pass
