"""The supervisor node: the end of the critical path, the pilot's sticks, and the services."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from sensor_msgs.msg import Joy
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger

from l2f_ros.core.signals import SILENT_FRAMES, Mode, Pilot, Protection, Request, Status
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.nodes.stage import StageNode
from l2f_ros.ros.runtime.base import ERROR, FRESH, LOGBOOK, RELIABLE, WARN, Health
from l2f_ros.ros.runtime.inputs import latest_pilot
from l2f_ros.ros.runtime.source import Patience, await_frame, decode
from l2f_ros.srv import SetMode
from l2f_ros.wire.messages import NOTICE_TOPIC, TOPIC_NAMES

SWITCHES = ("pti", "l1", "learning")
_MODES = {mode.name.lower(): mode for mode in Mode if mode != Mode.NONE}
_MODES |= {"observe": Mode.SAFETY, "control": Mode.AUTONOMOUS}

# Seconds from the state's arrival until the step goes ahead without an input.
_COMMAND_DEADLINE = 0.016
_ADAPTATION_DEADLINE = 0.010
_LAST_DEADLINE = 0.008  # in the frame that would hand back, which must be within 100 ms


class SupervisorNode(StageNode):
    """Steps as soon as the frame's adaptation arrives, or at a deadline without it."""

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role, lifetime)
        self._scripted = self.lockstep and bool(self.scenario.plant.pilot)
        if self._scripted:
            self._joy = self.listen("pilot", RELIABLE)
        else:
            self._joy = self.inlet(Joy, TOPIC_NAMES["pilot"], FRESH, raw=True)
        self._request: Request | None = None
        self._status: Status | None = None
        self._safety_switch = False
        self._notices = self.create_publisher(String, NOTICE_TOPIC, LOGBOOK)
        self.create_service(SetMode, "set_mode", self._set_mode)
        for switch in SWITCHES:
            self.create_service(SetBool, f"set_{switch}", partial(self._set_switch, switch))
        self.create_service(Trigger, "reset_model", self._reset_model)

    def current_inputs(self, frame: int) -> dict[str, Any]:
        """This frame's commands, the sticks, and what the services were asked for."""
        command, adaptation = self.sources["rate_command"], self.sources["adaptation"]
        self.sources["excitation"].collect()
        if self.lockstep:
            self._await_lockstep(frame)
        elif not command.local:
            self._await_deadline(frame)
        pilot = self._read_pilot(frame)
        request, self._request = self._request, None
        return {
            "rate_command": command.at(frame),
            "adaptation": adaptation.at(frame),
            "pilot": pilot,
            "request": request,
        }

    def _await_lockstep(self, frame: int) -> None:
        command, adaptation = self.sources["rate_command"], self.sources["adaptation"]
        adaptation.collect()
        command.collect()
        await_frame(self, command, frame, hops=3)
        if command.frame >= frame:
            await_frame(self, adaptation, frame)

    def _await_deadline(self, frame: int) -> None:
        command, adaptation = self.sources["rate_command"], self.sources["adaptation"]
        adapting = frame - adaptation.frame <= SILENT_FRAMES
        last_chance = frame - command.frame == SILENT_FRAMES
        limit = _LAST_DEADLINE if last_chance else _COMMAND_DEADLINE
        # The adaptation comes after the command, so one wake-up finds both.
        for source, deadline in ((adaptation, _ADAPTATION_DEADLINE * adapting), (command, limit)):
            end = self.frame_started + min(deadline, limit)
            source.collect()
            while source.frame < frame and (left := end - time.monotonic()) > 0:
                self.wait((source.inlet,), left)
                source.collect()

    def _read_pilot(self, frame: int) -> Pilot | None:
        arrivals = self._arrivals()
        if self._scripted and not any(pilot.frame == frame for pilot in arrivals):
            patience = Patience(self, self.settings.patience)
            while self._scripted and not any(pilot.frame == frame for pilot in arrivals):
                self._scripted = patience.wait(self._joy)
                arrivals += self._arrivals()
        pilot = latest_pilot(arrivals, frame)
        if pilot is not None:
            self._safety_switch = pilot.mode == Mode.SAFETY
        return pilot

    def _arrivals(self) -> list[Pilot]:
        return [pilot for data in self._joy.drain() if (pilot := decode("pilot", data))]

    def stepped(self, trigger: Any, result: Any) -> None:
        """Keep the status for the diagnostics, and pass its notice on."""
        self._status = status = result[1]
        if status.notice:
            self._notices.publish(String(data=status.notice))
            self.get_logger().info(status.notice)

    def health(self) -> Health:
        """Adds the mode, and any protection that is acting."""
        level, message, values = super().health()
        status = self._status
        if status is None:
            return level, message, values
        values["mode"] = Mode(status.mode).name.lower()
        values |= {switch: "on" if getattr(status, switch) else "off" for switch in SWITCHES}
        if status.protection == Protection.HANDED_BACK:
            return ERROR, f"handed back: {status.reason}", values
        if status.protection == Protection.RECOVERY and level < WARN:
            return WARN, f"recovering: {status.reason}", values
        return level, message, values

    def _pending(self) -> Request:
        self._request = self._request or Request()
        return self._request

    def _set_mode(self, request: Any, response: Any) -> Any:
        mode = _MODES.get(request.mode.strip().lower().replace("-", "_"))
        if mode is None:
            response.message = f"'{request.mode[:40]}' is not one of {', '.join(_MODES)}"
        elif mode != Mode.SAFETY and self._safety_switch:
            response.message = "the pilot's switch is at safety"
        elif mode != Mode.SAFETY and not self._has_state():
            # A request that waited for the state to return would engage at a time nobody chose.
            response.message = "there is no state from the vehicle"
        else:
            self._pending().mode = int(mode)
            response.success = True
        return response

    def _has_state(self) -> bool:
        return self.sim_time or time.monotonic() - self.frame_started < 0.5

    def _set_switch(self, switch: str, request: Any, response: Any) -> Any:
        setattr(self._pending(), switch, int(request.data))
        response.success = True
        return response

    def _reset_model(self, request: Any, response: Any) -> Any:
        self._pending().reset_model = True
        response.success = True
        return response
