"""When the recovery from an upset starts, when it is over, and when it has failed."""

from __future__ import annotations

import math

from l2f_ros.control.recovery import down, is_recovered, is_upset
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State

NO_PROGRESS = "no progress out of an upset"
REPEATED = "one upset after another"

_STALL_FRAMES, _CALM_FRAMES = 20, 5  # for which the start and the end must hold
_PROGRESS = 0.1  # rad: less than this is no progress
_SPEED_WEIGHT = math.pi  # rad: having no airspeed is as far from flight as being inverted
_MOST_UPSETS = 3
_FORGETTING_TIME = 15.0  # s of flight in which one upset is forgotten


class UpsetWatch:
    """Attitude cannot judge a recovery that starts inverted, so progress does.

    Attributes:
        active: Whether the recovery is to be flown.
        failure: Why it should be given up, if it should.
        since: The time since the last one ended, s.
    """

    def __init__(self, aircraft: Aircraft, recovery_time: float) -> None:
        self._aircraft = aircraft
        # A large, fast aircraft takes longer over everything, by the time scale V / g.
        self._patience = recovery_time + aircraft.speeds.cruise / GRAVITY
        self.reset()

    def reset(self) -> None:
        """Wait for an engagement."""
        self.active, self.failure, self._engaging, self._frames = False, "", True, 0
        self.since = math.inf
        self._nearest = self._waited = self._count = 0.0

    def step(self, state: State, *, sudden: bool) -> None:
        """One frame of Control. `sudden` is an attitude past a limit, or a runaway rate."""
        aircraft = self._aircraft
        sudden |= self._engaging and is_upset(aircraft, state)
        self._engaging = False
        if self.active:
            stuck = self._is_stuck(state)
            if stuck and is_upset(aircraft, state):
                self.failure = NO_PROGRESS
            changing = not sudden and (stuck or is_recovered(aircraft, state))
        else:
            changing = abs(state.alpha) > aircraft.limits.alpha  # speed alone is no upset in flight
            self._count = max(self._count - FRAME_TIME / _FORGETTING_TIME, 0.0)
        self._frames = self._frames + 1 if changing else 0
        self.since = 0.0 if self.active else self.since + FRAME_TIME
        if self._frames > (_CALM_FRAMES if self.active else _STALL_FRAMES) or sudden > self.active:
            self.active, self._frames, self._nearest = not self.active, 0, math.inf
            self._count += self.active
            self.failure = REPEATED if self._count > _MOST_UPSETS else ""

    def _is_stuck(self, state: State) -> bool:
        """Whether the distance from flight has stopped falling. It is the tilt of the lift, plus
        the share by which the airspeed is outside its limits."""
        speeds = self._aircraft.speeds
        outside = max(1 - state.airspeed / speeds.min, state.airspeed / speeds.max - 1, 0.0)
        distance = math.acos(down(state.attitude)[2]) + _SPEED_WEIGHT * outside
        self._waited += FRAME_TIME
        if distance < self._nearest - _PROGRESS:
            self._nearest, self._waited = distance, 0.0
        return self._waited > self._patience
