"""A whole flight in SITL, unasked: PX4 takes off, Learn-to-Fly flies the laps, PX4 lands."""

from __future__ import annotations

import math
from collections.abc import Callable

from l2f_ros.autopilots.px4.handover import Handover, Phase
from l2f_ros.autopilots.px4.link import Px4Link
from l2f_ros.autopilots.px4.monitor import NAV_HOLD, NAV_LAND, NAV_TAKE_OFF, Monitor
from l2f_ros.core.signals import FRAME_TIME, Mode, Outcome, State
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import OBSERVED, Goal

SETTLE_TIME = 3.0  # s of PX4's own flight before an engagement and after a hand-back
_ARM = 400
_TAKE_OFF = 22
_REPOSITION = 192
_RETRY_TIME = 1.0
_HEIGHT_TOLERANCE = 5.0
_LEVEL_CLIMB = 1.0
_TIME_LIMITS = {"waiting": 120, "arming": 120, "climbing": 600, "engaging": 10, "landing": 300}


class Sortie:
    """The only code that arms PX4, and only a PX4 that has shown itself to be a simulator."""

    def __init__(
        self,
        scenario: Scenario,
        link: Px4Link,
        monitor: Monitor,
        handover: Handover,
        log: Callable[[str], None],
    ) -> None:
        self.stage = "waiting"
        self.request = Mode.NONE  # in place of the pilot's switch
        self.obstacle = self.notice = ""  # the bridge's and the supervisor's word on a refusal
        self._settings = scenario.px4
        self._observing = scenario.supervisor.mode == "observe"
        excites = "excite" in (scenario.supervisor.mode, scenario.px4.engage)
        self._mode = Mode.EXCITE if excites else Mode.AUTONOMOUS
        self.goal = Goal(scenario, excites=excites)
        self._airspeed = scenario.guidance.airspeed or scenario.aircraft.speeds.cruise
        self._link, self._monitor, self._handover, self._log = link, monitor, handover, log
        self._time = self._since = self._unsettled = 0.0
        self._command_time = -math.inf
        self._outcome = Outcome("handed back")
        self._ending: tuple[str, int] | None = None  # its reason and laps, until they are judged

    @property
    def recovering(self) -> bool:
        """Whether its work is done, so that the model is to stay as it is."""
        return self.stage in ("handing back", "landing")

    def step(self, state: State, ground_altitude: float, laps: int) -> Outcome | None:
        """Advance by a frame. `ground_altitude` is that of the origin above mean sea level."""
        self._time = state.frame * FRAME_TIME
        if self._monitor.simulated is False:
            return Outcome("never engaged", "px4.sortie is refused: this PX4 is not a SITL build")
        if self._time - self._since > _TIME_LIMITS.get(self.stage, math.inf):
            return self._time_out()
        target = ground_altitude + self._settings.sortie_altitude
        if self.stage == "waiting":
            ready = self._observing or self._handover.phase is Phase.STANDBY
            if ready and self._monitor.simulated and math.isfinite(target):
                self._begin("arming")
        elif self.stage == "arming":
            self._arm(target)
        elif self.stage in ("climbing", "observing") and not self._monitor.flight.armed:
            return Outcome("never engaged", f"PX4 disarmed while {self.stage}; see PX4's console")
        elif self.stage == "climbing":
            self._climb(-state.position[2], -state.velocity[2], target)
        elif self.stage == "observing":
            self._observe()
        elif self.stage == "engaging":
            if self._handover.phase is Phase.ENGAGED:
                self.request = Mode.NONE
                self._begin("flying")
            elif self._handover.phase is Phase.RELEASED:
                self._outcome = Outcome("never engaged", self._handover.reason)
                self._end(None)
        elif self.stage == "flying":
            if self._handover.phase is not Phase.ENGAGED:
                self._end((self._handover.reason, laps))
        else:
            return self._recover()
        return None

    def _arm(self, target: float) -> None:
        monitor = self._monitor
        if monitor.flight.armed:
            self._begin("climbing")
        elif self._retry_due():
            if monitor.status.nav_state != NAV_TAKE_OFF:
                self._link.command(_TAKE_OFF, *[math.nan] * 6, target)
            elif monitor.status.pre_flight_checks_pass:
                self._link.command(_ARM, 1, 0)

    def _climb(self, height: float, climb: float, target: float) -> None:
        holding = self._monitor.status.nav_state == NAV_HOLD and not self._monitor.landed
        there = abs(height - self._settings.sortie_altitude) < _HEIGHT_TOLERANCE
        if holding and not there and self._time - self._command_time > 10 * _RETRY_TIME:
            self._command_time = self._time
            self._link.command(_REPOSITION, self._airspeed, 1, *[math.nan] * 4, target)
        if not (holding and there and abs(climb) < _LEVEL_CLIMB):
            self._unsettled = self._time
        elif self._time - self._unsettled >= SETTLE_TIME:
            self._begin("observing")

    def _observe(self) -> None:
        if self._time - self._since < self._settings.sortie_observe:
            return
        if self._observing:
            self.goal.setback = self.obstacle
            self._end((OBSERVED, 0))
        else:
            self.request, self.notice = self._mode, ""
            self._begin("engaging")

    def _end(self, ending: tuple[str, int] | None) -> None:
        self._ending, self.request = ending, Mode.NONE
        self._begin("handing back")

    def _recover(self) -> Outcome | None:
        monitor = self._monitor
        if self.stage == "handing back":
            if self._time - self._since < SETTLE_TIME:
                return None
            if self._ending is not None:  # by now the supervisor's notices have come
                self._outcome = self.goal.outcome(*self._ending)
            if monitor.flight.offboard or monitor.landed:
                cause = "is on the ground" if monitor.landed else "is still in Offboard"
                return Outcome("lost", f"PX4 {cause} after the hand-back", self._outcome.laps)
            if not self._settings.sortie_lands:
                return self._outcome
            self._begin("landing")
        if monitor.landed:
            self._log("sortie: landed")
            return self._outcome
        if monitor.status.nav_state != NAV_LAND and self._retry_due():
            self._link.set_mode("land")
        return None

    def _time_out(self) -> Outcome:
        cause = f"PX4 was still {self.stage} after {_TIME_LIMITS[self.stage]:.0f} s"
        if self.stage == "landing":
            self._outcome.reason += f"; {cause}"
            return self._outcome
        if self.stage == "engaging":
            return Outcome("never engaged", self.obstacle or self.notice or cause)
        return Outcome("never engaged", f"{cause}; see PX4's console")

    def _retry_due(self) -> bool:
        due = self._time - self._command_time >= _RETRY_TIME
        if due:
            self._command_time = self._time
        return due

    def _begin(self, stage: str) -> None:
        self.stage, self._since, self._command_time = stage, self._time, -math.inf
        self._unsettled = self._time
        self._log(f"sortie: {stage}")
