"""Time responses of the paper's three systems: ideal, reference and adaptive."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from l2f_ros.control.l1.controller import AdaptiveLaw, L1Controller
from l2f_ros.control.l1.filter import ControlFilter
from l2f_ros.control.l1.matrices import Array, as_matrix, as_vector
from l2f_ros.control.l1.reference import ReferenceSystem, reference_system
from l2f_ros.control.l1.subsystem import Subsystem
from l2f_ros.core.errors import InputError

TimeVarying = ArrayLike | Callable[[float], ArrayLike]
"""A constant, or a function of the time in seconds since the start of the run."""


@dataclass(frozen=True)
class Segment:
    """`duration` seconds of the plant x' = A x + B (omega u + theta(t)' x + d(t)).

    `input_gain` is omega (m x m), `theta` is n x m and `disturbance` is d (m). Left out, they are
    the identity, zero and zero. Section III.A, equation (1).
    """

    subsystem: Subsystem
    duration: float
    input_gain: ArrayLike | None = None
    theta: TimeVarying | None = None
    disturbance: TimeVarying | None = None


@dataclass(frozen=True)
class Response:
    """Times (N, s), states x (N x n), inputs u (N x m) and outputs y (N x m) at each sample."""

    times: Array
    states: Array
    inputs: Array
    outputs: Array


@dataclass(frozen=True)
class AdaptiveResponse(Response):
    """A response with the prediction errors (N x n) and matched estimates (N x m) as well."""

    prediction_errors: Array
    estimates: Array


@dataclass(frozen=True)
class SwitchedPlant:
    """A run through `segments` in turn, from `initial_state` (n, zero by default).

    `reference` is r (m). It is read every `sample_time` (s) and held in between. Each duration
    must be a whole number of samples, as the paper assumes.
    """

    segments: Sequence[Segment]
    reference: TimeVarying
    sample_time: float
    initial_state: ArrayLike | None = None

    def __post_init__(self) -> None:
        shapes = {segment.subsystem.b.shape for segment in self.segments}
        if len(shapes) != 1:
            raise InputError("SwitchedPlant", "segments", "needs one or more, all of one size")
        if not 0 < self.sample_time < math.inf:
            raise InputError("SwitchedPlant", "sample_time", "must be positive")
        for index, segment in enumerate(self.segments):
            samples = segment.duration / self.sample_time
            if not 0.5 < samples < math.inf or abs(samples - round(samples)) > 1e-6:
                raise InputError(
                    "SwitchedPlant",
                    f"segments.{index}.duration",
                    f"must be a whole number of {self.sample_time} s samples",
                )

    def ideal_response(self) -> Response:
        """The desired dynamics, x' = A x + B k r, with no uncertainty.

        Section III.A, equation (2).
        """
        state, rows = self._start(), []
        for time, truth, r, _ in self._samples():
            subsystem = truth.subsystem
            u = subsystem.k @ r
            rows.append((time, state, u, subsystem.c @ state))
            state = self._advance(partial(truth.ideal_rate, u), time, state, subsystem.a)
        return Response(*_columns(rows))

    def reference_response(self, filter: ControlFilter) -> Response:
        """The loop that cancels the true uncertainty within the filter's bandwidth.

        Section III.C, equation (7).
        """
        plant_state, rows = self._start(), []
        states = len(plant_state)
        state = np.pad(plant_state, (0, filter.order + filter.inputs))
        for time, truth, r, starts in self._samples():
            if starts:
                no_theta = np.zeros_like(truth.subsystem.b)
                known = reference_system(truth.subsystem, filter, truth.gain, no_theta)
            rows.append((time, state[:states], known.c @ state, truth.subsystem.c @ state[:states]))
            state = self._advance(partial(truth.reference_rate, known, r), time, state, known.a)
        return Response(*_columns(rows))

    def adaptive_response(
        self,
        filter: ControlFilter,
        law: AdaptiveLaw = "bias_free",
        reinitialisation_error: TimeVarying | None = None,
    ) -> AdaptiveResponse:
        """The plant under `L1Controller`, which sees only the state and the reference.

        With `reinitialisation_error` (n), each switch restarts the predictor that far from x.
        """
        controller = L1Controller(self.segments[0].subsystem, filter, self.sample_time, law)
        state, rows = self._start(), []
        for time, truth, r, starts in self._samples():
            if starts and time > 0:
                restart = None
                if reinitialisation_error is not None:
                    error = _at(reinitialisation_error, time)
                    restart = state + as_vector("SwitchedPlant", "error", error, len(state))
                controller.switch(truth.subsystem, restart)
            u = controller.step(state, r)
            output = truth.subsystem.c @ state
            rows.append((time, state, u, output, controller.prediction_error, controller.estimate))
            state = self._advance(partial(truth.rate, u), time, state, truth.subsystem.a)
        return AdaptiveResponse(*_columns(rows))

    def _start(self) -> Array:
        states = self.segments[0].subsystem.states
        start = np.zeros(states) if self.initial_state is None else self.initial_state
        return as_vector("SwitchedPlant", "initial_state", start, states)

    def _samples(self) -> Iterator[tuple[float, _Truth, Array, bool]]:
        """Each sample's time, plant and reference, and whether it starts a segment."""
        first = 0
        for segment in self.segments:
            truth, count = _Truth(segment), round(segment.duration / self.sample_time)
            for index in range(first, first + count):
                time = index * self.sample_time
                r = _at(self.reference, time)
                r = as_vector("SwitchedPlant", "reference", r, segment.subsystem.inputs)
                yield time, truth, r, index == first
            first += count

    def _advance(
        self, rate: Callable[[float, Array], Array], time: float, state: Array, a: Array
    ) -> Array:
        """One sample of classical Runge-Kutta, in steps that are short beside the poles of `a`."""
        steps = math.ceil(4 * self.sample_time * max(float(np.linalg.norm(a)), 25.0))
        step = self.sample_time / steps
        for index in range(steps):
            now = time + index * step
            first = rate(now, state)
            second = rate(now + step / 2, state + step / 2 * first)
            third = rate(now + step / 2, state + step / 2 * second)
            fourth = rate(now + step, state + step * third)
            state = state + step / 6 * (first + 2 * (second + third) + fourth)
        return state


class _Truth:
    """A segment's plant, with its shapes checked and its defaults filled in."""

    def __init__(self, segment: Segment) -> None:
        self.subsystem = segment.subsystem
        states, inputs = self.subsystem.b.shape
        gain = np.eye(inputs) if segment.input_gain is None else segment.input_gain
        self.gain = as_matrix("Segment", "input_gain", gain, (inputs, inputs))
        self._theta = np.zeros((states, inputs)) if segment.theta is None else segment.theta
        self._disturbance = np.zeros(inputs) if segment.disturbance is None else segment.disturbance
        as_matrix("Segment", "theta", _at(self._theta, 0.0), (states, inputs))
        as_vector("Segment", "disturbance", _at(self._disturbance, 0.0), inputs)

    def uncertainty(self, time: float, x: Array) -> Array:
        """theta(t)' x + d(t). Section III.C, equation (15)."""
        theta = _at(self._theta, time).reshape(self.subsystem.b.shape)
        return x @ theta + _at(self._disturbance, time)

    def ideal_rate(self, u: Array, time: float, x: Array) -> Array:
        return self.subsystem.a @ x + self.subsystem.b @ u

    def rate(self, u: Array, time: float, x: Array) -> Array:
        return self.ideal_rate(self.gain @ u + self.uncertainty(time, x), time, x)

    def reference_rate(self, known: ReferenceSystem, r: Array, time: float, z: Array) -> Array:
        """`known` is the reference system at theta = 0: theta' x enters beside d."""
        uncertainty = self.uncertainty(time, z[: self.subsystem.states])
        return known.a @ z + known.b @ uncertainty + known.e @ r


def _at(signal: TimeVarying, time: float) -> Array:
    return np.asarray(signal(time) if callable(signal) else signal, dtype=float)


def _columns(rows: Sequence[tuple[object, ...]]) -> list[Array]:
    return [np.array(column) for column in zip(*rows, strict=True)]
