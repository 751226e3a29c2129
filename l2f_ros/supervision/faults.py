"""Failures of surfaces, told from how the aircraft answers its commands."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array, Channel, State
from l2f_ros.supervision.motor import MotorMonitor
from l2f_ros.supervision.notices import Notices
from l2f_ros.supervision.settings import SupervisorSettings

_STEP_FRAMES = 5  # the monitors take every fifth state
_STEP = _STEP_FRAMES * FRAME_TIME
_SMOOTHING = _STEP / 0.8  # of each of two low-pass stages
_ALIKE = 10  # samples
_DELAY_STEPS = 40
_FIRST_VARIANCES = (100.0, 30.0, 30.0, 30.0, 30.0, 30.0, 1.0, 30.0)  # of the fit, over a sample's
_FORGETTING = 1e-6
_DRIFT_TIME = 8.0  # s in which the fit follows a trim that moves slowly
_LEAST_JUMP = math.radians(1.5)
_TRIM_ERROR = 0.1  # of the trim, which moves with any error in the airspeed
_JUMP_SIGMAS = 2.5
_SUSPECT = 0.5  # s of evidence at which the fit stops learning
_PROVEN = (4.0, 2.0)  # s, for roll and for pitch, where height is at stake
_LEAST_SWING, _LEAST_SHARE = 0.04, 0.15  # rad RMS of a command, and of that in its surface
_ANSWER_STEPS = 4  # that the slowest servo is given to follow a command
_AT_STOP, _SUNK = 0.9, 10.0  # of the travel, and m
_SURFACES, _AIRSPEED = int(Channel.SURFACES), int(Channel.AIRSPEED)
_AXES = ("roll", "pitch")


class TrimMonitor:
    """Learns the sticks that hold each flight condition, and notices when they jump.

    A surface that jams off its trim leaves a moment which the others have to hold. The fit is
    recursive least squares on slow signals. It takes each sample only after a delay, so that it
    cannot learn a jam before it has seen one, as the aerodynamic model would.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        mixer = aircraft.mixer()[[2, 0, 1]]  # the yaw stick is part of the condition
        self._sticks = mixer / np.maximum(np.abs(mixer).sum(axis=1, keepdims=True), 1e-9)
        self._speed = aircraft.speeds.cruise
        self.restart()

    def restart(self) -> None:
        """Forget all that was learned."""
        self._filtered = np.zeros((2, 10))
        self._waiting: deque[tuple[Array, Array]] = deque(maxlen=_DELAY_STEPS + 1)
        self._trims = np.zeros((8, 2))
        self._covariance = np.diag(_FIRST_VARIANCES)
        self._variances = np.zeros(2)
        self._steps = self._samples = 0
        self._evidence = np.zeros(2)  # the running sum of the jump's excess over its limit

    def step(self, state: State) -> str:
        """The axis whose trim has jumped, or nothing."""
        ratio = self._speed / max(state.airspeed, 0.5 * self._speed)
        p, q, r = (rate * ratio for rate in state.rates)
        lift = state.acceleration[2] / GRAVITY * ratio * ratio + 1
        sticks = self._sticks.dot(state.commands).tolist()
        sample = np.array((1.0, lift, p, q, r, state.beta, state.throttle - 0.5, *sticks))
        first, second = self._filtered
        self._steps += 1
        first += (sample - first) * max(_SMOOTHING, 1 / self._steps)
        second += (first - second) * max(_SMOOTHING, 1 / self._steps)
        condition = second[:8]
        errors = second[8:] - condition.dot(self._trims)
        # Neighbouring samples are alike, so a new condition is less known than it seems.
        leverage = 1 + _ALIKE * float(condition.dot(self._covariance.dot(condition)))
        squares = errors * errors / leverage
        self._waiting.append((second.copy(), squares * (self._samples > 0)))
        if len(self._waiting) > _DELAY_STEPS and self._evidence.max() < _SUSPECT:
            self._learn(*self._waiting.popleft())
        if self._samples < 2 * _DELAY_STEPS:
            return ""
        least = _LEAST_JUMP + _TRIM_ERROR * np.abs(second[8:] - errors)
        jumps = np.sqrt(squares / np.maximum(_JUMP_SIGMAS**2 * self._variances, least * least))
        self._evidence = np.maximum(self._evidence + (jumps - 1) * _STEP, 0.0)
        proven = self._evidence > _PROVEN
        return _AXES[int(proven.argmax())] if proven.any() else ""

    def _learn(self, sample: Array, squares: Array) -> None:
        self._samples += 1
        condition = sample[:8]
        spread = self._covariance.dot(condition)
        gain = spread / (1 + condition.dot(spread))
        self._trims += gain[:, None] * (sample[8:] - condition.dot(self._trims))
        self._covariance -= gain[:, None] * spread
        self._covariance += (np.diag(_FIRST_VARIANCES) - self._covariance) * _FORGETTING
        self._covariance[0, 0] += (_STEP / _DRIFT_TIME) ** 2
        count = min(max(self._samples - _DELAY_STEPS, 1), 400)
        self._variances += (squares - self._variances) / count


class PositionMonitor:
    """Notices a surface whose sensor stands still while its command moves."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._names = aircraft.effector_names
        self._filtered = np.zeros((3, 2, len(self._names)))  # fast, slow, and their gap squared
        self._steps = 0
        self._asked: deque[list[float]] = deque(maxlen=_ANSWER_STEPS + 1)

    def step(self, state: State) -> str:
        """The name of a jammed surface, or nothing."""
        sample = np.array((state.commands, state.surfaces))
        fast, slow, swings = self._filtered
        # Both start as plain means, so that a first sample far from trim makes no swing.
        self._steps += 1
        fast += (sample - fast) * max(_STEP / 0.3, 1 / self._steps)
        slow += (sample - slow) * max(_STEP / 2.0, 1 / self._steps)
        swings += ((fast - slow) ** 2 - swings) * _STEP
        self._asked.append(swings[0].tolist())
        for name, asked, moved in zip(self._names, self._asked[0], swings[1].tolist(), strict=True):
            if asked > _LEAST_SWING**2 and moved < _LEAST_SHARE**2 * asked:
                return str(name)
        return ""


class StopMonitor:
    """Notices height running out while a surface stands at its stop."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._effectors = aircraft.effectors
        self._commands = [0.0] * len(aircraft.effectors)
        self._highest = -math.inf

    def step(self, state: State) -> str:
        """The surface's name, or nothing."""
        pairs = zip(self._commands, state.commands, strict=True)
        self._commands = [mean + (command - mean) * _STEP for mean, command in pairs]
        for effector, mean in zip(self._effectors, self._commands, strict=True):
            if abs(mean - (effector.min + effector.max) / 2) > _AT_STOP * effector.reach:
                self._highest = max(self._highest, -state.position[2])
                return effector.name if self._highest + state.position[2] > _SUNK else ""
        self._highest = -math.inf
        return ""


class Faults:
    """The monitors of one engagement."""

    def __init__(self, aircraft: Aircraft, settings: SupervisorSettings, notices: Notices) -> None:
        self._aircraft, self._notices = aircraft, notices
        self._hands_back_on_jam = settings.hand_back_on_jam
        self._motor, self._stops = MotorMonitor(aircraft, notices), StopMonitor(aircraft)
        self._trim, self._positions = TrimMonitor(aircraft), PositionMonitor(aircraft)

    def step(self, state: State) -> str:
        """A failure that ends the engagement, or nothing."""
        if failure := self._motor.step(state):  # in every frame, or the motor's tone aliases
            return failure
        if state.frame % _STEP_FRAMES:
            return ""
        if state.faulty & _SURFACES or len(state.commands) != len(self._aircraft.effectors):
            return ""
        if self._aircraft.powered and (name := self._stops.step(state)):  # a glider always sinks
            return f"sinking with full {name[:16]}"
        measured = not state.estimated & _SURFACES
        if measured and (name := self._positions.step(state)):
            failure, self._positions = f"{name[:27]} jammed", PositionMonitor(self._aircraft)
        elif (state.faulty | state.estimated) & _AIRSPEED:
            self._trim.restart()  # the trim cannot be foretold from an estimated airspeed
            return ""
        elif axis := self._trim.step(state):
            failure = f"{axis} surface jammed or damaged"
            self._trim.restart()
        else:
            return ""
        # Surfaces that are seen to move are not jammed, and the model will learn the damage.
        if self._hands_back_on_jam and (not measured or name):
            return failure
        self._notices.warn(f"Warning: {failure}", state.frame)
        return ""
