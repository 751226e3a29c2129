"""The conditions in which a model was learned, and the steady performance of the flight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from l2f_ros.analysis.performance.fit import measure_performance
from l2f_ros.analysis.performance.model import Performance
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.parameters import REQUIRED, Settings, parameter
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, SEA_LEVEL_DENSITY, Array, Channel

if TYPE_CHECKING:
    from l2f_ros.logs.flight_data import FlightLog, Segment

_PRODUCTS = {"px4": "PX4", "ardupilot": "ArduPlane"}
_WINDOW = 100  # frames
_MOST_BANK = 0.45  # rad: a tenth more lift than in straight flight
_MOST_SLOPE = 0.06  # rad of flight path, with a change of speed counted as height
_SAME_SPEED, _SAME_THROTTLE = 0.1, 0.05
_LEAST_LEVEL, _LEAST_CLIMB = 5, 2  # windows
_LEAST_THRUST_WINDOWS = 20  # each a quarter as long
_LEAST_THROTTLE_MOTION = 0.005  # RMS
_THRUST_SIGNIFICANCE = 6.0  # standard errors, which coloured residuals make look too small

_Size = Annotated[float, Field(ge=0, le=100)]
Noise = tuple[_Size, _Size, _Size]


class Steady(Settings):
    """The mean over some stretches of nearly straight flight."""

    time: float = parameter(REQUIRED, "s", "Their length together.", gt=0)
    airspeed: float = parameter(REQUIRED, "m/s", "Equivalent airspeed.", gt=0, le=1000)
    throttle: float = parameter(REQUIRED, "", "From 0 to 1.", ge=-1, le=2)
    climb: float = parameter(REQUIRED, "m/s", "Rate of energy height.", ge=-1000, le=1000)


class Flown(Settings):
    """The `flight` entry of a model file."""

    airspeed: float = parameter(REQUIRED, "m/s", "Median true airspeed.", ge=0.5, le=1000)
    density: float = parameter(SEA_LEVEL_DENSITY, "kg/m^3", "Median.", ge=0.005, le=2)
    throttle: float | None = parameter(None, "", "Median, if it is known.", ge=-1, le=2)
    airspeeds: tuple[float, float] | None = parameter(None, "m/s", "The least and the greatest.")
    level: Steady | None = parameter(None, "", "Level flight near the median airspeed.")
    most_throttle: Steady | None = parameter(None, "", "At the most throttle that was held.")
    least_throttle: Steady | None = parameter(None, "", "At the least.")
    thrust_slope: float | None = parameter(None, "", "Of thrust / weight by throttle.", gt=0, le=50)
    full_throttle: float = parameter(1.0, "", "The autopilot's output at 1.", gt=0, le=1)
    battery_scale: float | None = parameter(None, "", "Its usual factor on the throttle.", ge=1)
    parameters: dict[str, float] = parameter({}, "", "The autopilot's, at the end of the log.")
    at_start: dict[str, float] = parameter({}, "", "Those that were different at its start.")
    firmware: str = parameter("", "", "The autopilot's name and version, if the log says.")
    has_pitot: bool = parameter(True, "", "Whether the airspeed was measured.")
    airspeed_error: float = parameter(0.0, "", "Its relative standard error.", ge=0, le=10)
    by_sticks: bool = parameter(False, "", "Whether an autopilot only logged the pilot's sticks.")
    performance: Performance | None = parameter(None, "", "The fit of drag and thrust.")
    noise: tuple[Noise, Noise, Noise] | None = parameter(
        None, "", "The RMS vibration of each axis's angle, rate and flow angle."
    )


def describe_flown(
    stretches: Sequence[Array], parameters: dict[str, float], **stated: Any
) -> Flown:
    """From unbroken stretches of frames, each with these rows: true airspeed, density, throttle
    (NaN if it is not known), bank, rate of climb, and the specific force along x and z.
    `stated` are other fields of the result."""
    airspeed, density, throttle = np.concatenate(stretches, axis=1)[:3]
    flown: dict[str, Any] = {
        "airspeed": float(np.median(airspeed)),
        "density": float(np.median(density)),
        "airspeeds": (float(airspeed.min()), float(airspeed.max())),
        "parameters": {name: value for name, value in parameters.items() if math.isfinite(value)},
        **stated,
    }
    if np.isfinite(throttle).all():
        flown["throttle"] = float(np.median(throttle))
        windows = [s[:, : s.shape[1] // _WINDOW * _WINDOW] for s in stretches]
        joined = np.concatenate(windows, axis=1)
        flown |= _performance(joined[:5].reshape(5, -1, _WINDOW))
        flown["thrust_slope"] = _thrust_slope(joined.reshape(len(joined), -1, _WINDOW // 4))
    return Flown(**flown)


def _performance(windows: Array) -> dict[str, Steady | None]:
    windows = windows[:, np.abs(windows[3]).mean(axis=1) < _MOST_BANK]
    if not windows.size:
        return {}
    airspeed, density, throttle, _, climb = windows.mean(axis=2)
    speeding = np.polyfit(FRAME_TIME * np.arange(_WINDOW), windows[0].T, 1)[0]
    climb = climb + airspeed * speeding / GRAVITY
    equivalent = airspeed * np.sqrt(density / SEA_LEVEL_DENSITY)

    def steady(chosen: NDArray[np.bool_], least: int) -> Steady | None:
        if (count := int(chosen.sum())) < least:
            return None
        means = {"airspeed": equivalent, "throttle": throttle, "climb": climb}
        found = {name: float(values[chosen].mean()) for name, values in means.items()}
        return Steady(time=count * _WINDOW * FRAME_TIME, **found)

    usual = np.abs(equivalent / np.median(equivalent) - 1) < _SAME_SPEED
    lowest, highest = windows[2].min(axis=1), windows[2].max(axis=1)
    return {
        "level": steady(usual & (np.abs(climb) < _MOST_SLOPE * airspeed), _LEAST_LEVEL),
        "most_throttle": steady(lowest > throttle.max() - _SAME_THROTTLE, _LEAST_CLIMB),
        "least_throttle": steady(highest < throttle.min() + _SAME_THROTTLE, _LEAST_CLIMB),
    }


def _thrust_slope(windows: Array) -> float | None:
    """Regress the forward force on the throttle, beside what lift and airspeed explain of it."""
    airspeed, density, throttle, _, _, forward, down = windows.mean(axis=2)
    if len(throttle) < _LEAST_THRUST_WINDOWS:
        return None
    pressure = density * airspeed**2 / np.mean(density * airspeed**2)
    others = np.column_stack([np.ones_like(down), pressure, down, down**2 / pressure])
    both = np.column_stack([throttle, forward / GRAVITY])
    lever, force = (both - others @ np.linalg.lstsq(others, both, rcond=None)[0]).T
    if lever.std() < _LEAST_THROTTLE_MOTION:
        return None
    slope = float(lever @ force / (lever @ lever))
    sigma = np.std(force - slope * lever) / np.linalg.norm(lever)
    return slope if _THRUST_SIGNIFICANCE * sigma < slope < 50 else None


def flown_in(logs: Sequence[FlightLog], aircraft: Aircraft | None = None) -> Flown:
    """Of all these logs together, with the autopilot's parameters from the last. With the
    aircraft, its drag and thrust are fitted too."""
    stretches = [_rows(segment) for log in logs for segment in log.segments]
    last, scales = logs[-1], [log.battery_scale for log in logs if log.battery_scale]
    return describe_flown(
        stretches,
        last.parameters,
        at_start={
            name: value
            for name, value in last.initial_parameters.items()
            if math.isfinite(value) and value != last.parameters.get(name)
        },
        firmware=last.firmware or _PRODUCTS.get(last.angles_from, ""),
        full_throttle=last.full_throttle,
        battery_scale=float(np.mean(scales)) if scales else None,
        has_pitot=not last.estimated & Channel.AIRSPEED,
        airspeed_error=float(np.nan_to_num([log.airspeed_error for log in logs]).max()),
        by_sticks=any(log.by_sticks for log in logs),
        performance=measure_performance(logs, aircraft) if aircraft else None,
        noise=vibration(
            [(s.attitude, s.rates, s.alpha, s.beta) for log in logs for s in log.segments]
        ),
    )


def vibration(stretches: Sequence[Sequence[Array]]) -> tuple[Noise, Noise, Noise] | None:
    """As gain design measures it in flight, from stretches of attitude, rates, alpha and beta."""
    rows = np.concatenate([np.diff(np.column_stack(each), 3, axis=0) for each in stretches])
    if not len(rows):
        return None
    sizes = np.sqrt((rows**2).mean(axis=0) / math.comb(6, 3)).clip(max=100)
    roll, pitch, _, p, q, r, alpha, beta = sizes.tolist()
    return (roll, p, 0.0), (pitch, q, alpha), (beta, r, beta)


def _rows(segment: Segment) -> Array:
    roll, pitch, _ = segment.attitude.T
    alpha, beta = segment.alpha, segment.beta
    down = np.sin(roll) * np.sin(beta) + np.cos(roll) * np.sin(alpha) * np.cos(beta)
    slope = np.cos(alpha) * np.cos(beta) * np.sin(pitch) - down * np.cos(pitch)
    throttle = np.full(len(roll), np.nan) if segment.throttle is None else segment.throttle
    air, force = (segment.airspeed, segment.density), segment.acceleration.T[::2]
    return np.array([*air, throttle, roll, segment.airspeed * slope, *force])
