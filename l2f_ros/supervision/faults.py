"""Failures of surfaces, told from how the aircraft answers its commands, and what follows them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Container

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_TIME
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import Channel, Model, RateCommand, State
from l2f_ros.dynamics.axes import AXES
from l2f_ros.modeling.flaps import FlapWatch
from l2f_ros.supervision.effects import EffectMonitor
from l2f_ros.supervision.motor import MotorMonitor
from l2f_ros.supervision.notices import Notices
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.trim import TrimMonitor

_LEAST_SWING, _LEAST_SHARE = 0.04, 0.15  # rad RMS of a command, and of that in its surface
_ANSWER_STEPS = 4  # that the slowest servo is given to follow a command
_AT_STOP, _SUNK = 0.9, 10.0  # of the travel, and m
_FOLLOWING, _POOR = math.radians(5), math.radians(12)  # RMS error of roll or pitch
_ERROR_TIME = 3.0  # s over which that is taken
_SURFACES = int(Channel.SURFACES)


class PositionMonitor:
    """Notices a surface whose sensor stands still while its command moves."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._names = aircraft.effector_names
        self._filtered = np.zeros((3, 2, len(self._names)))  # fast, slow, and their gap squared
        self._steps = 0
        self._asked: deque[list[float]] = deque(maxlen=_ANSWER_STEPS + 1)

    def step(self, state: State, known: Container[str] = ()) -> str:
        """The name of a jammed surface that is not `known` to be, or nothing."""
        sample = np.array((state.commands, state.surfaces))
        fast, slow, swings = self._filtered
        # Both start as plain means, so that a first sample far from trim makes no swing.
        self._steps += 1
        fast += (sample - fast) * max(SLOW_TIME / 0.3, 1 / self._steps)
        slow += (sample - slow) * max(SLOW_TIME / 2.0, 1 / self._steps)
        swings += ((fast - slow) ** 2 - swings) * SLOW_TIME
        self._asked.append(swings[0].tolist())
        for name, asked, moved in zip(self._names, self._asked[0], swings[1].tolist(), strict=True):
            still = asked > _LEAST_SWING**2 and moved < _LEAST_SHARE**2 * asked
            if still and name not in known:
                return name
        return ""


class StopMonitor:
    """Notices height running out while a surface stands at its stop, and the attitude is lost."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._effectors = aircraft.effectors
        self._commands = [0.0] * len(aircraft.effectors)
        self._highest = -math.inf

    def step(self, state: State, *, following: bool) -> str:
        """The surface's name, or nothing. One `following` its commands sinks for another cause."""
        pairs = zip(self._commands, state.commands, strict=True)
        self._commands = [mean + (command - mean) * SLOW_TIME for mean, command in pairs]
        for effector, mean in zip(self._effectors, self._commands, strict=True):
            at_stop = abs(mean - (effector.min + effector.max) / 2) > _AT_STOP * effector.reach
            if at_stop and effector.steers and not following:
                self._highest = max(self._highest, -state.position[2])
                return effector.name if self._highest + state.position[2] > _SUNK else ""
        self._highest = -math.inf
        return ""


class Faults:
    """The monitors of one engagement."""

    def __init__(self, aircraft: Aircraft, settings: SupervisorSettings, notices: Notices) -> None:
        self._aircraft, self._notices = aircraft, notices
        self._hands_back_on_jam = settings.hand_back_on_jam
        self._motor, self._stops = MotorMonitor(aircraft), StopMonitor(aircraft)
        self._trim, self._positions = TrimMonitor(aircraft), PositionMonitor(aircraft)
        self._effects, self._flaps = EffectMonitor(aircraft), FlapWatch(aircraft)
        self._jammed = {each.name for each in aircraft.effectors if not each.steers}
        """What is not expected to move."""
        self._mean_square, self._warned = 0.0, False
        self._changed = False

    def take_change(self) -> bool:
        """Whether the aircraft has changed since the last call, and is to be learned afresh."""
        changed, self._changed = self._changed, False
        return changed

    def step(
        self, state: State, command: RateCommand | None = None, model: Model | None = None
    ) -> str:
        """Take the mean state over SLOW_TIME. Returns a failure that ends the engagement."""
        if self._flaps.moved(state):  # which changes the trim and the drag
            self._trim.restart()
            self._motor = MotorMonitor(self._aircraft)
        if failure := self._motor.step(state):
            return failure
        if state.faulty & _SURFACES or len(state.commands) != len(self._aircraft.effectors):
            return ""
        return (
            self._watch_trim(state)
            or self._watch_effects(state, model)
            or self._watch_positions(state)
            or self._watch_tracking(state, command)
        )

    def _watch_trim(self, state: State) -> str:
        jump = self._trim.step(state)
        self._changed |= jump is not None
        if not (jump and jump.sure):
            return ""
        # Surfaces that are seen to move are not jammed, and the model will learn the damage.
        if self._hands_back_on_jam and state.estimated & _SURFACES:
            return f"{AXES[jump.axis]} trim moved, maybe a jam"
        self._warn(f"{AXES[jump.axis]} trim moved, relearning", state)
        return ""

    def _watch_effects(self, state: State, model: Model | None) -> str:
        if not (name := self._effects.step(state, model)) or name in self._jammed:
            return ""
        if state.estimated & _SURFACES:
            return self._jam(f"{name[:14]} jammed or damaged", state)
        self._warn(f"{name[:14]} has lost effect", state)
        return ""

    def _watch_positions(self, state: State) -> str:
        if state.estimated & _SURFACES or not (name := self._positions.step(state, self._jammed)):
            return ""
        self._jammed.add(name)
        self._changed = True
        return self._jam(f"{name[:25]} jammed", state)

    def _jam(self, failure: str, state: State) -> str:
        if self._hands_back_on_jam:
            return failure
        self._warn(failure, state)
        return ""

    def _watch_tracking(self, state: State, command: RateCommand | None) -> str:
        if command is not None:
            (roll, pitch, _), wanted = state.attitude, command.attitude_command
            error = max(abs(wrap(roll - wanted[0])), abs(pitch - wanted[1]))
            self._mean_square += (error * error - self._mean_square) * SLOW_TIME / _ERROR_TIME
        if self._warned and self._hands_back_on_jam is None and self._mean_square > _POOR**2:
            return "poor tracking after a failure"
        following = command is not None and self._mean_square < _FOLLOWING**2
        # A glider always sinks.
        if self._aircraft.powered and (name := self._stops.step(state, following=following)):
            return f"sinking with full {name[:16]}"
        return ""

    def _warn(self, text: str, state: State) -> None:
        self._warned = True
        self._notices.warn(f"Warning: {text}", state.frame)
