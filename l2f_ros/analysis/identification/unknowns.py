"""The parameters of the likelihood, with what is believed of each before the data."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.analysis.identification.prediction_error import Prior
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Channel
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.terms import Term, knot_of
from l2f_ros.modeling.unsteady import UNSTEADY_VARIABLES

# Each one's mean, spread and limits. The pool's terms follow them, row by row.
_SHARED = {
    "delay": (0.04, 0.04, 0.0, 0.3),  # s, of the servos
    "lag": (0.04, 0.04, 0.0, 0.3),  # s: 1 / (1 + lag s + inertia (lag s)^2)
    "inertia": (0.25, 0.2, 0.0, 0.6),
    "play": (0.01, 0.012, 0.0, 0.1),  # rad, the whole backlash
    "late in pitch": (0.0, 0.007, -0.1, 0.1),  # s by which a plane's own surfaces differ
    "late sideways": (0.0, 0.007, -0.1, 0.1),
    "pitot": (1.0, 0.02, 0.0, 0.0),  # the log's airspeed over the one that the IMU implies
    "alpha bias": (0.0, 0.026, -0.3, 0.3),  # rad
}
DELAY, LAG, INERTIA, PLAY, LATE, _, PITOT, ALPHA_BIAS = range(len(_SHARED))
TERMS = len(_SHARED)
VANE = len(COEFFICIENTS)
"""The row of a vane's own equation, after those of the coefficients."""
INERTIAL = ("inertial",)
"""The term of that equation that is the integrated flow angle."""

_VANE_GAIN, _VANE_ARM = 0.2, 10.0  # spreads of its calibration, and of its place in half lengths


@dataclass(frozen=True)
class Plane:
    """The equations of longitudinal or of lateral motion."""

    lateral: bool
    rows: tuple[int, ...]  # moments first, then forces, then VANE if there is one
    terms: dict[int, tuple[int, Term]]  # by the place of its parameter: each one's row, and itself
    lift: int | None  # with no accelerometer, the place of the force's slope by the flow angle

    @property
    def flow(self) -> str:
        """The name of its flow angle."""
        return MOTION_VARIABLES[self.lateral]


@dataclass(frozen=True)
class Sensors:
    """What all of the logs hold."""

    estimated: int  # Channel mask of what no sensor measured
    missing: Collection[str]  # variables and coefficients that they cannot give
    still: Collection[str]  # effectors that never moved
    commands: bool  # whether the commands to the servos are known
    least_delay: float  # s: below zero where a command may have been stamped late
    pitot_error: float

    @property
    def surfaces(self) -> bool:
        """Whether their positions were measured. With commands too, those only fix the servo,
        since a sensor's noise would make a surface that moves little look weak."""
        return not self.estimated & Channel.SURFACES

    def vane(self, lateral: bool) -> bool:
        """Whether that plane's flow angle was."""
        channel = Channel.BETA if lateral else Channel.ALPHA
        return not self.estimated & channel and MOTION_VARIABLES[lateral] not in self.missing


class Unknowns:
    """One vector holds them all. A plane has its linear terms, and the `extra` (6, width) ones."""

    def __init__(
        self, aircraft: Aircraft, pool: Pool, sensors: Sensors, extra: NDArray[np.bool_]
    ) -> None:
        self.aircraft, self.pool, self.sensors = aircraft, pool, sensors
        shared = np.array(list(_SHARED.values())).T
        # It is kept within the airspeed's own bounds, or it would take up any slow misfit.
        error = math.hypot(shared[1, PITOT], sensors.pitot_error)
        shared[1:, PITOT] = error, math.exp(-2 * error), math.exp(2 * error)
        shared[2, DELAY] = sensors.least_delay
        if not sensors.commands:
            shared[:2, :PITOT] = 0.0
        kept = extra.copy()
        np.put_along_axis(kept, pool.linear_places, True, axis=1)
        size = (VANE + 1) * pool.width
        rest = np.tile([[0.0], [0.0], [-np.inf], [np.inf]], size)
        rest[:2, : kept.size] = (pool.mean * kept).ravel(), (pool.spread * kept).ravel()
        self.prior = Prior(*np.hstack([shared, rest]))
        planes = [self._plane(lateral, extra) for lateral in (False, True)]
        self.planes = [plane for plane in planes if plane is not None]
        fitted = np.zeros(len(self.prior.mean))
        fitted[[place for plane in self.planes for place in plane.terms]] = 1.0
        self.fitted = self.parameters(fitted) > 0
        """The terms (6, width) that the data size. Those of CX are left to least squares."""
        if self.fitted[2].any() and COEFFICIENTS[0] not in sensors.missing:
            linear = self.fitted[2, pool.linear_places[2]] & ~extra[2, pool.linear_places[2]]
            self.fitted[0] = extra[0]
            self.fitted[0, pool.linear_places[0, linear]] = True

    def place(self, row: int, column: int) -> int:
        """Of the parameter at this place in the pool."""
        return TERMS + row * self.pool.width + column

    def parameters(self, values: Array) -> Array:
        """Those of the pool's terms (6, width)."""
        return values[TERMS:].reshape(VANE + 1, -1)[:VANE]

    def _plane(self, lateral: bool, extra: NDArray[np.bool_]) -> Plane | None:
        """None if nothing in it was moved, or measured."""
        sensors, pool, flow = self.sensors, self.pool, MOTION_VARIABLES[lateral]
        roll, pitch, yaw = self.aircraft.mixer() != 0
        own, other = (roll | yaw, pitch) if lateral else (pitch, roll | yaw)
        absent = {*sensors.missing, *sensors.still} - {flow}
        effectors = set(np.array(self.aircraft.effector_names)[own | ~other].tolist()) - absent
        rates = [name for name in ("pr" if lateral else "q") if name not in absent]
        if not (effectors and rates):
            return None
        force = 1 if lateral else 2
        forces = [] if COEFFICIENTS[force] in absent else [force]
        rows = [1 + MOTION_VARIABLES.index(name) for name in rates] + forces
        linear = {(name,) for name in (flow, *rates, *effectors)}
        terms = {
            self.place(row, column): (row, term)
            for row in rows
            for column, term in enumerate(pool.terms[row])
            if term and (term in linear or extra[row, column])
        }
        if sensors.vane(lateral):
            rows.append(VANE)
            for column, term in enumerate([INERTIAL, *zip(rates)], 3 * lateral):
                terms[place := self.place(VANE, column)] = VANE, term
                self.prior.mean[place] = term == INERTIAL
                self.prior.spread[place] = _VANE_GAIN if term == INERTIAL else _VANE_ARM
        lift = None if forces else self.place(force, pool.linear_places[force, int(lateral)])
        return Plane(lateral, tuple(rows), terms, lift)


def may_be_fitted(row: int, term: Term | None, sensors: Sensors) -> bool:
    """Whether a term of the global model rests on nothing but what was measured.

    A flow angle that was made from a force explains nothing but the drag. An IMU that is tilted
    couples the planes, which only a calibrated aircraft can tell from a true coupling. Unsteady
    terms are left to the noise model.
    """
    names = {"alpha" if knot_of(name) is not None else name for name in term or ()}
    barred = {*sensors.missing, *sensors.still, *UNSTEADY_VARIABLES, "weight"}
    barred |= {"thrust"} if "throttle" in sensors.missing else set()
    guessed = {MOTION_VARIABLES[side] for side in (False, True) if not sensors.vane(side)}
    coupling = len(term or ()) == 1 and names != {"thrust"} and not sensors.vane(bool(row % 2))
    return bool(names) and not coupling and not names & (barred | guessed if row else barred)
