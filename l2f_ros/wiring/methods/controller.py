"""A user's control law in place of ndi: what it is given, and how its answer is flown."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from l2f_ros.control.ndi import DynamicInversion
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import (
    FRAME_TIME,
    NAN3,
    Array,
    Guidance,
    Mode,
    Model,
    RateCommand,
    State,
    Status,
    Vector3,
    frame_of,
)
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.methods.adapter import Adapter
from l2f_ros.wiring.methods.loading import Method
from l2f_ros.wiring.stages import catch_up

NO_MARGINS: dict[str, Any] = dict.fromkeys(("gain_margins", "phase_margins", "delay_margins"), NAN3)


@dataclass(frozen=True, slots=True)
class Reference:
    """What Learn-to-Fly's outer loop wants now, to fly the course or to recover from a limit."""

    roll: float
    pitch: float
    roll_rate: float
    pitch_rate: float
    throttle: float
    engaged: bool
    """False while somebody else flies. The law is still stepped, so that it can follow the trim."""


@dataclass(frozen=True, slots=True, eq=False)
class Dynamics:
    """The learned model at this airspeed. In each of roll, pitch and yaw,

    rate' = -damping rate + stiffness flow + effectiveness @ surfaces, and
    flow' = rate - heave flow, where the flow angle is alpha in pitch and -beta in yaw.
    """

    effectiveness: Array
    """Shape (3, effectors), in rad/s^2 per rad."""
    damping: Vector3
    stiffness: Vector3
    heave: Vector3
    dihedral: float
    """The roll rate per radian of sideslip, 1/s, if the rudder does the rolling. Otherwise 0."""
    lag: float
    """From a command to the surfaces' answer, s."""


@dataclass(frozen=True, slots=True, eq=False)
class Command:
    """A simple law's answer. It gives either `surfaces` or `accelerations`."""

    surfaces: ArrayLike | None = None
    """A deflection for each effector, rad."""
    accelerations: ArrayLike | None = None
    """In roll, pitch and yaw, that the surfaces are to give, rad/s^2."""
    throttle: float | None = None
    """From 0 to 1; by default, the reference's."""
    attitude: ArrayLike | None = None
    """The roll and pitch that the law follows; by default the reference, if `step` takes that."""


class OwnController(Adapter):
    """Our own inversion runs beside a simple law, for the reference and the learned dynamics.

    So every law that takes the reference is given the commands that ours would have followed.
    """

    def __init__(self, method: Method, scenario: Scenario) -> None:
        super().__init__(method, scenario)
        self._ours = DynamicInversion(
            scenario.aircraft, scenario.ndi, scenario.l1, scenario.estimator, scenario.vehicle
        )
        self._takes_ours = not {"reference", "dynamics"}.isdisjoint(method.inputs)
        self._has_own_l1 = bool(scenario.methods.l1)
        self._last_aim: Vector3 | None = None

    def step(
        self,
        state: State,
        guidance: Guidance | None = None,
        model: Model | None = None,
        status: Status | None = None,
    ) -> RateCommand | None:
        """One frame of the law, as the supervisor needs it."""
        inputs: dict[str, Any] = {"guidance": guidance, "model": model, "status": status}
        frames = {f"{topic}_frame": frame_of(signal) for topic, signal in inputs.items()}
        ours, given = None, {}
        if self._takes_ours:
            ours = self._ours.step(state, **inputs)
            given = {"reference": self._reference(ours, status), "dynamics": self._dynamics(ours)}
        result = self.call(state.frame, state=state, **inputs, **given)
        surfaces = getattr(result, "surfaces", ())
        if isinstance(surfaces, tuple) and not surfaces and self.is_finished(result, RateCommand):
            return result  # type: ignore[no-any-return]
        if isinstance(result, Command):
            flying = status is None or status.mode == Mode.AUTONOMOUS
            result = self._complete(result, ours or self._ours.step(state, **inputs), flying)
        command = self.checked(result, RateCommand, "a Command or a RateCommand")
        if command.surfaces:
            self.numbers("surfaces", command.surfaces, self.effectors)
            if self._has_own_l1:
                raise self.error(
                    "gave surfaces, to which methods.l1 cannot add; give accelerations"
                )
        else:
            self.numbers("effectiveness", command.effectiveness, 3 * self.effectors)
        return self.stamped(command, **frames, **NO_MARGINS)

    def catch_up(self) -> None:
        """Our inversion's search for gains need not delay the law's command either."""
        self._ours.catch_up()
        catch_up(self.own)

    def _complete(self, command: Command, ours: RateCommand, flying: bool) -> RateCommand:
        if (command.surfaces is None) == (command.accelerations is None):
            raise self.error("should give either surfaces or accelerations in its Command")
        result = RateCommand(rates=ours.rates, throttle=ours.throttle, adapting=False)
        if command.surfaces is not None:
            result.surfaces = self.numbers("surfaces", command.surfaces, self.effectors)
        else:
            result.demand = vector3(self.numbers("accelerations", command.accelerations, 3))
            result.effectiveness = ours.effectiveness
            result.expected_acceleration = ours.expected_acceleration
            result.model_step = ours.model_step
        # In Excite an autopilot flies, on our attitude and throttle.
        if flying and command.throttle is not None:
            (result.throttle,) = self.numbers("throttle", command.throttle, 1)
        if flying and command.attitude is not None:
            result.attitude_command = vector3((*self.numbers("attitude", command.attitude, 2), 0.0))
        elif flying and "reference" not in self.method.inputs:
            result.attitude_command = NAN3
        else:
            result.attitude_command = ours.attitude_command
        return result

    def _reference(self, ours: RateCommand, status: Status | None) -> Reference:
        engaged = status is None or status.mode == Mode.AUTONOMOUS
        aim = ours.attitude_command
        is_smooth = engaged and not (status and status.in_upset)
        last = self._last_aim if is_smooth and self._last_aim else aim
        self._last_aim = aim if is_smooth else None
        rates = (aim[0] - last[0]) / FRAME_TIME, (aim[1] - last[1]) / FRAME_TIME
        return Reference(aim[0], aim[1], *rates, ours.throttle, engaged)

    def _dynamics(self, ours: RateCommand) -> Dynamics:
        assert self._ours.gain_set is not None
        condition = self._ours.gain_set.condition
        damping, stiffness, heave, dihedral = (
            vector3([getattr(axis, name, 0.0) for axis in condition.axes])
            for name in ("damping", "stiffness", "heave", "dihedral")
        )
        effectiveness = np.reshape(ours.effectiveness, (3, -1))
        return Dynamics(effectiveness, damping, stiffness, heave, dihedral[2], condition.lag)


class WithoutMargins:
    """Our inversion, where L1 or the estimator is not the one that its margins were found for."""

    def __init__(self, ours: Any) -> None:
        self._ours = ours

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ours, name)

    def step(self, **inputs: Any) -> RateCommand:
        """One frame."""
        command: RateCommand = self._ours.step(**inputs)
        return replace(command, **NO_MARGINS)
