"""The raw readings of each frame of a log, as a back end would have given them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import FRAME_TIME, GRAVITY, SEA_LEVEL_DENSITY, Array, Channel
from l2f_ros.dynamics.atmosphere import standard_density
from l2f_ros.logs.channels import ACCELERATIONS, ATTITUDE, RATES, SPEEDS, VELOCITY, RawLog, Series
from l2f_ros.logs.flight_data import MIN_SEGMENT
from l2f_ros.logs.resample import Sampled, frame_means, frames_between, runs

LONGEST_BRIDGE = 0.5  # s: a longer gap in a fast channel ends a segment
_LONGEST_TRUSTED = 0.09  # s: frames in a longer gap are marked as stand-ins
# Per group: its channels, the rate that identification wants, and the least that it can use.
_RATES_NEEDED = {
    "rates": (RATES, 20.0, 4.5),
    "accelerations": (ACCELERATIONS, 20.0, 0.0),
    "attitude": (ATTITUDE, 9.0, 0.0),
    "airspeed": (SPEEDS, 4.0, 0.0),
    "alpha": (("alpha",), 20.0, 0.0),
    "beta": (("beta",), 20.0, 0.0),
    "velocity": (VELOCITY, 4.0, 0.0),
}
_SURFACE_RATES = (20.0, 4.5)


@dataclass(frozen=True)
class Readings:
    """One stretch of frames. NaN is not measured."""

    time: Array
    values: Array  # State's velocity to beta, 16 columns in its order, and then the throttle
    surfaces: Array
    bridged: NDArray[np.int64]  # Channel mask of values that were drawn across a gap
    test_inputs: Array | None = None  # their part of the surfaces, if the log has any
    velocity: Array | None = None  # as logged, even where `values` comes to distrust it


def _surface(series: Series, origin: float, measured: bool) -> Sampled:
    """A slow sensor's repeats are dropped, but not the long steps of a doublet."""
    sampled = Sampled(series, origin, measured)
    return sampled if sampled.rate > _SURFACE_RATES[1] else Sampled(series, origin, held=False)


class LogSampler:
    """A log's channels on one clock, which starts at `origin`."""

    def __init__(
        self,
        log: RawLog,
        effectors: tuple[str, ...],
        density: float | None,
        origin: float | None = None,
    ) -> None:
        everything = [*log.channels.values(), *log.surfaces.values()]
        self.origin = min(float(s.time[0]) for s in everything) if origin is None else origin
        self.duration = max(float(series.time[-1]) for series in everything) - self.origin
        self._effectors = effectors
        self._density = density
        self._remedies = log.remedies
        self.surfaces = {
            name: _surface(series, self.origin, log.surface_kind != "commanded")
            for name, series in log.surfaces.items()
            if name in effectors
        }
        self._test_inputs = {
            name: Series(series.time - self.origin, series.values)
            for name, series in log.test_inputs.items()
            if name in self.surfaces
        }
        self.channels = {}
        for name, series in log.channels.items():
            values = np.unwrap(series.values) if name in ("roll", "yaw") else series.values
            self.channels[name] = Sampled(
                Series(series.time, values), self.origin, name != "throttle"
            )

    @property
    def surface_rate(self) -> float:
        """Samples per second of the slowest surface."""
        return min((surface.rate for surface in self.surfaces.values()), default=0.0)

    def slow_channels(self) -> tuple[list[str], bool]:
        """Each channel that is too slow, with its rate, and whether one is too slow to use."""
        groups = {
            group: ([self.channels[name] for name in names if name in self.channels], wanted, least)
            for group, (names, wanted, least) in _RATES_NEEDED.items()
        } | {"surfaces": (list(self.surfaces.values()), *_SURFACE_RATES)}
        slow, hopeless = [], False
        for group, (channels, wanted, least) in groups.items():
            rate = min((channel.rate for channel in channels), default=math.inf)
            if rate < 0.95 * wanted:
                remedy = f": {self._remedies[group]}" if group in self._remedies else ""
                slow.append(f"{group} at {rate:.3g} Hz (needs {wanted:g}{remedy})")
                hopeless |= rate < least
        return slow, hopeless

    def spans(self, flights: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """The first and last frame of each part of these flights with no long gap in the rates."""
        gyro = next(self.channels[name] for name in RATES if name in self.channels)
        stamps = gyro.series.time
        breaks = np.flatnonzero(np.diff(stamps) > max(LONGEST_BRIDGE, 2.6 * gyro.interval))
        firsts, lasts = stamps[np.append(0, breaks + 1)], stamps[np.append(breaks, -1)]
        spans = []
        for start, end in flights:
            start, end = start - self.origin, end - self.origin
            long = np.minimum(lasts, end) - np.maximum(firsts, start) >= MIN_SEGMENT
            for first, last in zip(firsts[long], lasts[long], strict=True):
                times = frames_between(max(first, start), min(last, end), first)
                spans.append((float(times[0]), float(times[-1])))
        return spans

    def stretches(self, flights: list[tuple[float, float]]) -> Iterator[Readings]:
        """The parts of these flights in which the rates and surfaces have no long gap."""
        for start, end in self.spans(flights):
            times = frames_between(start, end, start)
            whole = np.ones(len(times), bool)
            for surface in self.surfaces.values():
                whole &= ~surface.in_gap(times, LONGEST_BRIDGE)
            for a, b in runs(whole):
                if (b - a) * FRAME_TIME >= MIN_SEGMENT:
                    yield self._readings(times[a:b])

    def _readings(self, times: Array) -> Readings:
        airspeed, density = self._air_data(times)
        columns = [self._values(name, times) for name in (*VELOCITY, *ATTITUDE)]
        for name in (*RATES, *ACCELERATIONS):
            columns.append(self._values(name, times, -GRAVITY if name == "az" else 0.0))
        columns += [airspeed, density]
        columns += [self._values(name, times) for name in ("alpha", "beta", "throttle")]
        for index in (3, 5):
            columns[index] = (columns[index] + math.pi) % math.tau - math.pi
        surfaces = np.zeros((len(times), len(self._effectors)))
        bridged = np.zeros(len(times), np.int64)
        for name, surface in self.surfaces.items():
            surfaces[:, self._effectors.index(name)] = surface.at(times)
            bridged[surface.in_gap(times, _LONGEST_TRUSTED)] |= Channel.SURFACES
        for names, flag in (
            (RATES, Channel.RATES),
            (ACCELERATIONS, Channel.ACCELERATION),
            (("alpha",), Channel.ALPHA),
            (("beta",), Channel.BETA),
        ):
            for name in self.channels.keys() & names:
                bridged[self.channels[name].in_gap(times, _LONGEST_TRUSTED)] |= flag
        tests = np.zeros_like(surfaces)
        for name, signal in self._test_inputs.items():
            tests[:, self._effectors.index(name)] = frame_means(signal, times)
        values, inputs = np.column_stack(columns), tests if self._test_inputs else None
        return Readings(times, values, surfaces, bridged, inputs, values[:, :3].copy())

    def _values(self, name: str, times: Array, absent: float = math.nan) -> Array:
        channel = self.channels.get(name)
        if channel is None:
            return np.full(len(times), absent)
        return np.where(channel.in_gap(times, LONGEST_BRIDGE), math.nan, channel.at(times))

    def _air_data(self, times: Array) -> tuple[Array, Array]:
        """True airspeed and density, which keep the dynamic pressure that was logged."""
        true, indicated, pressure = (self._values(name, times) for name in SPEEDS)
        if "dynamic_pressure" not in self.channels:
            pressure = SEA_LEVEL_DENSITY * indicated**2 / 2
        density, _ = self.density(times)
        with np.errstate(divide="ignore", invalid="ignore"):
            implied = 2 * pressure / true**2
            density = np.where((implied > 0.05) & (implied < 2), implied, density)
            return np.where(
                np.isnan(true), np.sqrt(2 * np.maximum(pressure, 0) / density), true
            ), density

    def density(self, times: Array) -> tuple[Array, str]:
        """The density where two airspeeds do not imply it, and a note if it is assumed."""
        if "density" in self.channels:
            return self.channels["density"].at(times), ""
        if self._density is not None:
            return np.full(len(times), self._density), ""
        implied = "airspeed" in self.channels and self.channels.keys() & SPEEDS[1:]
        advice = "; `density` in a mapping file sets it."
        if "altitude" in self.channels:
            standard = standard_density(self.channels["altitude"].at(times))
            note = "The air density is the standard atmosphere's at the logged altitude"
            return standard, "" if implied else note + advice
        note = f"The air density is taken as {SEA_LEVEL_DENSITY} kg/m^3"
        return np.full(len(times), SEA_LEVEL_DENSITY), "" if implied else note + advice
