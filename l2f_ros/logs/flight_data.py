"""A log once it is read: unbroken stretches of flight at 50 Hz."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array, State

MIN_FLIGHT = 3.0  # s in a log: one manoeuvre
MIN_SEGMENT = 1.0  # s
MAX_FLIGHT = 4 * 3600.0  # s in a log


@dataclass(frozen=True)
class Segment:
    """N frames in a row, all finite. The fields are State's, in its units."""

    time: Array  # (N,) from the start of the log
    attitude: Array  # (N, 3)
    rates: Array  # (N, 3)
    acceleration: Array  # (N, 3)
    airspeed: Array
    density: Array
    alpha: Array
    beta: Array
    surfaces: Array  # (N, effectors)
    throttle: Array | None  # None if it was not logged
    faulty: NDArray[np.int64]  # Channel mask of stand-ins, which are not to be learned from
    commands: Array | None = None  # (N, effectors); None if the surfaces are known to be measured
    test_inputs: Array | None = None  # (N, effectors): the part of them that is the PTI, if known
    velocity: Array | None = None  # (N, 3) over the ground, as logged; NaN where it was not

    def states(self) -> Iterator[State]:
        """Each frame as a State, without position, velocity or wind."""
        first = round(self.time[0] / FRAME_TIME)
        throttles = itertools.repeat(0.0) if self.throttle is None else map(float, self.throttle)
        for index, throttle in zip(range(len(self.time)), throttles, strict=False):
            yield State(
                frame=first + index,
                attitude=tuple(self.attitude[index].tolist()),
                rates=tuple(self.rates[index].tolist()),
                acceleration=tuple(self.acceleration[index].tolist()),
                airspeed=self.airspeed.item(index),
                density=self.density.item(index),
                alpha=self.alpha.item(index),
                beta=self.beta.item(index),
                surfaces=tuple(self.surfaces[index].tolist()),
                throttle=throttle,
                faulty=self.faulty.item(index),
                commands=_row(self.commands, index),
                test_inputs=_row(self.test_inputs, index),
            )

    @staticmethod
    def row(state: State) -> tuple[float, ...]:
        """What `from_rows` needs of one state."""
        return (
            *state.attitude, *state.rates, *state.acceleration, state.airspeed, state.density,
            state.alpha, state.beta, state.throttle, state.faulty, *state.surfaces,
        )  # fmt: skip

    @classmethod
    def from_rows(cls, time: Array, rows: Array, has_throttle: bool = True) -> Segment:
        """The segment whose frames are these rows."""
        airspeed, density, alpha, beta, throttle, faulty = rows[:, 9:15].T
        return cls(
            time, rows[:, :3], rows[:, 3:6], rows[:, 6:9], airspeed, density, alpha, beta,
            rows[:, 15:], throttle if has_throttle else None, faulty.astype(np.int64),
        )  # fmt: skip


def _row(values: Array | None, index: int) -> tuple[float, ...]:
    return () if values is None else tuple(values[index].tolist())


@dataclass
class FlightLog:
    """The flight in one log."""

    path: Path
    kind: str
    duration: float  # of the whole log, s
    effectors: tuple[str, ...]
    segments: list[Segment] = field(default_factory=list)
    estimated: int = 0  # Channel mask of what was not measured
    unusable: dict[str, str] = field(default_factory=dict)
    """The model's variables and coefficients that the log cannot give, each with the reason."""
    notes: list[str] = field(default_factory=list)
    servo_lag: float | None = None  # s, of the usual servo that gave `surfaces` from commands
    surface_kind: str = "measured"  # or "commanded", or "unknown" where the log does not say
    command_rate: float = 1 / FRAME_TIME  # Hz at which the slowest surface was logged
    parameters: dict[str, float] = field(default_factory=dict)  # the autopilot's, at the end
    initial_parameters: dict[str, float] = field(default_factory=dict)
    airspeed_error: float = math.nan  # the relative standard error of the airspeed's level
    from_autopilot: bool = False  # and so with each command stamped when it was made
    stand_in: Aircraft | None = None  # what the log was read with, if no aircraft was given
    pitot_scale: float = 1.0  # what the pitot's reading was divided by to give the airspeed
    gyro_rate: float = 1 / FRAME_TIME  # Hz at which the rates were logged
    paired: dict[str, float] = field(default_factory=dict)
    """The commands that share two servos, as on elevons, with the throw that a unit takes."""
    angles_from: str = "log"  # or px4 or ardupilot, whose outputs the file's travel has scaled
    by_sticks: bool = False  # the receiver moved the surfaces, and the autopilot only logged
    airspeed_assumed: bool = False  # from the aircraft file, as the log has no speed of any kind
    firmware: str = ""  # such as `ArduPlane 4.5.7`, if the log says
    battery_scale: float | None = None  # by which the autopilot raised the throttle, if it is known
    full_throttle: float = 1.0  # the autopilot's output at a throttle of 1

    @property
    def flying_time(self) -> float:
        """The length of all segments, s."""
        return sum(len(segment.time) for segment in self.segments) * FRAME_TIME
