"""A user's L1, guidance, modeling or estimator. What each leaves out of its answer is filled in."""

from __future__ import annotations

import copy
import dataclasses
import math
from typing import Any

import numpy as np

from l2f_ros.core.signals import (
    FRAMES_PER_MODEL,
    Actuators,
    Adaptation,
    Guidance,
    Model,
    RateCommand,
    State,
    Status,
    frame_of,
)
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.methods.adapter import Adapter
from l2f_ros.wiring.methods.controller import OwnController
from l2f_ros.wiring.methods.loading import Method

_SIZED_AS_PRIOR = ("operating_point", "values", "derivatives", "sigmas", "identified", "r_squared")
_MODEL_SIZES = {"servo": 2, "servo_sigmas": 2, "axis_covariances": 48, "cancelling_covariances": 48}
_ALIKE = (
    ("term_names", "term_coefficients", "term_values", "term_sigmas"),
    ("response_frequencies", "response_gains", "response_phases", "response_coherences"),
)


class OwnAugmentation(Adapter):
    """It need give only its `command`."""

    def step(self, rate_command: RateCommand) -> Adaptation | None:
        """The adaptive command for one frame."""
        result = self.call(rate_command.frame, rate_command=rate_command)
        if self.is_finished(result, Adaptation):
            return result  # type: ignore[no-any-return]
        return self.stamped(self.checked(result, Adaptation, "an Adaptation"))


class OwnGuidance(Adapter):
    """An airspeed or an altitude that is left at zero is the scenario's."""

    def __init__(self, method: Method, scenario: Scenario) -> None:
        super().__init__(method, scenario)
        self._airspeed = scenario.guidance.airspeed or scenario.aircraft.speeds.cruise
        self._altitude = scenario.guidance.altitude

    def step(self, state: State, status: Status | None = None) -> Guidance | None:
        """The commands for one frame."""
        result = self.call(state.frame, state=state, status=status)
        if getattr(result, "airspeed", 1.0) and self.is_finished(result, Guidance):
            return result  # type: ignore[no-any-return]
        guidance = self.checked(result, Guidance, "a Guidance")
        self._altitude = self._altitude or -state.position[2]
        guidance.airspeed = guidance.airspeed or self._airspeed
        guidance.altitude = guidance.altitude or self._altitude
        return self.stamped(guidance, status_frame=frame_of(status))


class OwnModeling(Adapter):
    """It may answer in any frame. Its newest model goes out when one of ours would have."""

    def __init__(self, method: Method, scenario: Scenario) -> None:
        super().__init__(method, scenario)
        self._prior = prior_model(scenario.aircraft)
        self._newest: Model | None = None
        self._period: int | None = None
        self._used: list[tuple[int, int]] = []
        self._numbers_its_own = False

    def step(self, state: State, status: Status | None = None) -> Model | None:
        """Take one state."""
        result = self.call(state.frame, state=state, status=status)
        self._numbers_its_own |= result is not None and self.is_finished(result, Model)
        if self._numbers_its_own and (result is None or isinstance(result, Model)):
            return result
        if result is not None:
            self._newest = self._complete(self.checked(result, Model, "a Model or None"))
        self._used.append((state.frame, frame_of(status)))
        period, phase = divmod(state.frame, FRAMES_PER_MODEL)
        due = phase == 0 if self._period is None else period != self._period
        self._period = period
        if not due:
            return None
        (states, statuses), self._used = zip(*self._used, strict=True), []
        model = copy.copy(self._newest or self._prior)
        return self.stamped(model, state_frames=states, status_frames=statuses)

    def _complete(self, model: Model) -> Model:
        """What is left out is the prior's. A derivative that differs from that is identified."""
        prior, has_flags = self._prior, model.identified.size > 0
        if (model.variables or prior.variables) != prior.variables:
            raise self.error(f"should have the variables {', '.join(prior.variables)}")
        model.variables = prior.variables
        for name in _SIZED_AS_PRIOR:
            value, usual = getattr(model, name), getattr(prior, name)
            if not np.size(value):
                setattr(model, name, usual)
            elif np.shape(value) != np.shape(usual):
                cause = f"should give {name} the shape {np.shape(usual)}, not {np.shape(value)}"
                raise self.error(cause)
        if not has_flags:
            model.identified = (model.derivatives != prior.derivatives).astype(float)
        for name, size in _MODEL_SIZES.items():
            if values := getattr(model, name):
                self.numbers(name, values, size)
        for names in _ALIKE:
            if len({len(getattr(model, name)) for name in names}) > 1:
                raise self.error(f"should give {', '.join(names)} the same length")
        return model


class OwnEstimator(Adapter):
    """Ours runs beside it, and supplies each field that it leaves out or at NaN."""

    def __init__(self, method: Method, scenario: Scenario) -> None:
        super().__init__(method, scenario)
        self._ours = StateEstimator(scenario.aircraft, scenario.estimator)

    def step(self, raw: State, actuators: Actuators | None) -> State:
        """The state of this frame."""
        ours = self._ours.step(raw, actuators)
        result = self.call(raw.frame, raw=raw, actuators=actuators, state=copy.copy(ours))
        state = self.checked(result, State, "a State", finite=False)
        if not math.isfinite(state.airspeed):
            state.airspeed_scale = ours.airspeed_scale
        for name in (field.name for field in dataclasses.fields(State)):
            value, usual = getattr(state, name), getattr(ours, name)
            if not np.size(value) or not np.isfinite(value).all():
                setattr(state, name, usual)
            elif isinstance(usual, tuple):
                self.numbers(name, value, len(usual))
        state.frame = raw.frame
        state.faulty, state.estimated = state.faulty | ours.faulty, state.estimated | ours.estimated
        return state


_ADAPTERS = {
    "controller": OwnController,
    "l1": OwnAugmentation,
    "guidance": OwnGuidance,
    "modeling": OwnModeling,
    "estimator": OwnEstimator,
}


def build_part(scenario: Scenario, part: str, given: Any = None) -> Any:
    """A component that runs what the scenario names for `part`, or else what is `given`."""
    return _ADAPTERS[part](Method(scenario, part, given), scenario)
