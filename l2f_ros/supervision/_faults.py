"""Failures of the motor and of surfaces, told from how the aircraft answers its commands."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Channel, State
from l2f_ros.supervision._notices import Notices
from l2f_ros.supervision.settings import SupervisorSettings

_STEP_FRAMES = 5  # the monitors take every fifth state
_STEP = _STEP_FRAMES * FRAME_TIME
_FULL_THROTTLE = 0.9
_MOTOR_TIME = 2.0  # s at full throttle
_LOST_HEIGHT = 4.0  # m of energy height
_LEAST_DRAG = 0.03 * GRAVITY
_STEEP_BANK = math.radians(50)
_SMOOTHING = _STEP / 0.5  # of each of two low-pass stages
_TRIM_MEMORY = 1 - _STEP / 120.0
_SETTLING_STEPS = 80
_LEAST_JUMP = math.radians(2.0)
_JUMP_SIGMAS = 5.0
_JUMP_TIME = 1.5  # s at the threshold; a larger jump is called sooner
_LEAST_SWING, _LEAST_SHARE = 0.04, 0.15  # rad RMS of a command, and of that in its surface
_SURFACES = int(Channel.SURFACES)
_AXES = ("roll", "pitch", "yaw")


class MotorMonitor:
    """A motor has failed if, at full throttle, drag exceeds thrust and energy runs out.

    The accelerometers show the first, and a downdraught does not deceive them. Height and speed
    show the second, and an error in the angle of attack does not deceive those.
    """

    def __init__(self) -> None:
        self._time = self._energy = self._push = 0.0

    def step(self, state: State) -> str:
        """The failure, or nothing."""
        energy = state.airspeed**2 / (2 * GRAVITY) - state.position[2]
        ax, _, az = state.acceleration
        self._push += _STEP * (ax * math.cos(state.alpha) + az * math.sin(state.alpha) - self._push)
        if state.throttle < _FULL_THROTTLE or abs(state.attitude[0]) > _STEEP_BANK:
            self._time, self._energy = 0.0, energy
            return ""
        self._energy = max(self._energy, energy) if self._time else energy
        self._time += _STEP
        sinking = self._time > _MOTOR_TIME and self._energy - energy > _LOST_HEIGHT
        return "motor stopped or lost power" if sinking and self._push < -_LEAST_DRAG else ""


class TrimMonitor:
    """Learns the sticks that hold each flight condition, and notices when they jump.

    A surface that jams off its trim leaves a moment which the others have to hold. It is
    recursive least squares on slow signals, apart from the model, which would learn the jam.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        mixer = aircraft.mixer()
        self._sticks = mixer / np.maximum(np.abs(mixer).sum(axis=1, keepdims=True), 1e-9)
        self._speed = aircraft.speeds.cruise
        self._filtered = np.zeros((2, 10))
        self._trims = np.zeros((7, 3))
        self._covariance = 1e3 * np.eye(7)
        self._variances, self._evidence = np.zeros(3), np.zeros(3)
        self._steps = 0

    def step(self, state: State) -> str:
        """The axis whose trim has jumped, or nothing."""
        ratio = self._speed / max(state.airspeed, 0.5 * self._speed)
        p, q, r = (rate * ratio for rate in state.rates)
        lift = state.acceleration[2] / GRAVITY * ratio * ratio
        sticks = self._sticks.dot(state.commands).tolist()
        sample = np.array((1.0, lift, p, q, r, 5 * state.beta, state.throttle, *sticks))
        first, second = self._filtered
        first += (sample - first) * (_SMOOTHING if self._steps else 1.0)
        second += (first - second) * (_SMOOTHING if self._steps else 1.0)
        self._steps += 1
        condition = second[:7]
        errors = second[7:] - condition.dot(self._trims)
        spread = self._covariance.dot(condition)
        leverage = 1 + float(condition.dot(spread))
        if self._steps > _SETTLING_STEPS:
            # Neighbouring samples are alike, so a new condition is less known than it seems.
            limits = _JUMP_SIGMAS * np.sqrt(self._variances * (1 + 10 * (leverage - 1)))
            jumps = np.abs(errors) / np.maximum(limits, _LEAST_JUMP)
            self._evidence = np.where(jumps > 1, self._evidence + jumps * _STEP, 0.0)
            if self._evidence.max() > _JUMP_TIME:
                return _AXES[int(self._evidence.argmax())]
            if jumps.max() > 1:
                return ""
        self._variances += (errors * errors / leverage - self._variances) / min(self._steps, 300)
        self._trims += np.outer(spread / leverage, errors)
        self._covariance -= np.outer(spread / leverage, spread)
        if self._covariance.trace() < 1e3:
            self._covariance /= _TRIM_MEMORY
        return ""


class PositionMonitor:
    """Notices a surface whose sensor stands still while its command moves."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._names = aircraft.effector_names
        self._filtered = np.zeros((3, 2, len(self._names)))  # fast, slow, and their gap squared
        self._started = False

    def step(self, state: State) -> str:
        """The name of a jammed surface, or nothing."""
        sample = np.array((state.commands, state.surfaces))
        fast, slow, swings = self._filtered
        fast += (sample - fast) * (_STEP / 0.3 if self._started else 1.0)
        slow += (sample - slow) * (_STEP / 2.0 if self._started else 1.0)
        swings += ((fast - slow) ** 2 - swings) * _STEP
        self._started = True
        for name, asked, moved in zip(self._names, *swings.tolist(), strict=True):
            if asked > _LEAST_SWING**2 and moved < _LEAST_SHARE**2 * asked:
                return name
        return ""


class Faults:
    """The monitors of one engagement."""

    def __init__(self, aircraft: Aircraft, settings: SupervisorSettings, notices: Notices) -> None:
        self._aircraft, self._notices = aircraft, notices
        self._hands_back_on_jam = settings.hand_back_on_jam
        self._motor = MotorMonitor()
        self._trim, self._positions = TrimMonitor(aircraft), PositionMonitor(aircraft)

    def step(self, state: State) -> str:
        """A failure that ends the engagement, or nothing."""
        if state.frame % _STEP_FRAMES:
            return ""
        if self._aircraft.powered and (failure := self._motor.step(state)):
            return failure
        if state.faulty & _SURFACES or len(state.commands) != len(self._aircraft.effectors):
            return ""
        measured = not state.estimated & _SURFACES
        if measured and (name := self._positions.step(state)):
            failure, self._positions = f"{name[:27]} jammed", PositionMonitor(self._aircraft)
        elif axis := self._trim.step(state):
            failure, self._trim = f"{axis} surface jammed or damaged", TrimMonitor(self._aircraft)
        else:
            return ""
        # Surfaces that are seen to move are not jammed, and the model will learn the damage.
        if self._hands_back_on_jam and (not measured or name):
            return failure
        self._notices.warn(f"Warning: {failure}", state.frame)
        return ""
