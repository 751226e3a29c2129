"""The figures that a fit supports, as JSON data and as text, and what to fly for the rest."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from l2f_ros.analysis.performance.model import FULL, IDLE, REACH, ROUGHEST, Performance, Steady
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, Array

KEY, UNMEASURED_KEY = "performance", "performance_unmeasured"

FIGURES = {
    "best_glide_ratio": ("Best glide ratio", "", "best_glide_speed"),
    "least_sink_rate": ("Least sink", " m/s", "least_sink_speed"),
    "best_climb_rate": ("Best climb", " m/s", "best_climb_speed"),
    "trim_throttle": ("Trim throttle", "", ""),
    "full_thrust": ("Full thrust", " N", ""),
    "stall_speed": ("Stall speed", " m/s", ""),
}
"""Each headline figure's title, its unit, and the figure that gives its airspeed."""

_OF_THE_MOTOR = ("best_climb_rate", "trim_throttle", "full_thrust")
_CURVE_POINTS, _SEARCH_POINTS = 13, 200
_NO_FIT = (
    "it needs an aircraft file, and 10 s of flight with the ground velocity and the throttle. For "
    "a flight with the motor off, write 'powered: false' in the aircraft file"
)
_FLATTEST_GLIDE = 1 / 100
_NO_SINK = "it hardly sank at idle, so the air rose or the motor still pulled"
_NO_GLIDE, _NO_CLIMB = "it needs a glide at idle", "it needs a climb at full throttle"

Figure = Callable[[Steady, Array], Array]


def performance_entries(fit: Performance | None, aircraft: Aircraft) -> dict[str, dict[str, Any]]:
    """KEY holds what was measured, and UNMEASURED_KEY the reason for each figure that it lacks."""
    names = [name for name in FIGURES if aircraft.powered or name not in _OF_THE_MOTOR]
    if fit is None:
        return {KEY: {}, UNMEASURED_KEY: dict.fromkeys(names, _NO_FIT)}
    card = _Card(fit, aircraft)
    if fit.glided:
        card.add_glide()
    if aircraft.powered:
        card.add_trim()
        if fit.throttles[1] >= FULL:
            card.add_climb()
    if fit.stall_lift:
        card.add_stall(*fit.stall_lift)
    reasons = {
        "best_glide_ratio": _NO_GLIDE,
        "least_sink_rate": _NO_GLIDE,
        "best_climb_rate": _NO_CLIMB,
        "trim_throttle": "it needs the throttle of level flight",
        "full_thrust": f"{_NO_CLIMB} and a glide at idle",
        "stall_speed": f"no stall was seen, down to {fit.airspeeds[0]:.1f} m/s",
    } | card.reasons
    lacking = {name: reasons[name] for name in names if name not in card.found}
    return {KEY: card.found, UNMEASURED_KEY: lacking}


class _Card:
    """Collects the figures. An optimum is the best among the airspeeds that are allowed or were
    flown, and is marked `at_limit` where the polar goes on improving beyond them."""

    def __init__(self, fit: Performance, aircraft: Aircraft) -> None:
        self._fit, self._aircraft = fit, aircraft
        self.found: dict[str, dict[str, Any]] = {}
        self.reasons: dict[str, str] = {}
        (slowest, fastest), limits = fit.airspeeds, aircraft.airspeed
        low, high = (limits.min, limits.max) if limits else fit.airspeeds
        self._allowed = np.linspace(min(low, slowest), max(high, fastest), _SEARCH_POINTS)
        low, high = max(self._allowed[0], slowest / REACH), min(self._allowed[-1], fastest * REACH)
        self._speeds = np.linspace(low, high, _CURVE_POINTS)
        self._cruise = limits.cruise if limits and low <= limits.cruise <= high else fit.airspeed

    def add_glide(self) -> None:
        """The polar, and what follows from it alone."""

        def ratio(steady: Steady, speeds: Array) -> Array:
            return 1 / np.tan(np.arcsin(np.maximum(-steady.slope(speeds, 0.0), 1e-3)))

        if Steady(self._fit).slope(self._speeds, 0.0).max() > -_FLATTEST_GLIDE:
            self.reasons |= dict.fromkeys(("best_glide_ratio", "least_sink_rate"), _NO_SINK)
            return
        self._optimum("best_glide_ratio", ratio, 1, 0)
        self._optimum("least_sink_rate", lambda steady, at: -steady.climb(at, 0.0), -1, 1)
        if self._curve("sink_rates", lambda steady, at: -steady.climb(at, 0.0), 1):
            self._curve("drag_polar", lambda steady, at: steady.drag(at) * steady.lift(at), 2)
            lifts = Steady(self._fit).lift(self._speeds).tolist()
            self.found.get("drag_polar", {})["lift_coefficients"] = lifts

    def add_climb(self) -> None:
        """At full throttle."""
        weight = self._aircraft.mass * GRAVITY
        self._optimum("best_climb_rate", lambda steady, at: steady.climb(at, 1.0), 1, 1)
        self._curve("climb_rates", lambda steady, at: steady.climb(at, 1.0), 1)
        if self._fit.glided and self._curve("thrusts", lambda s, at: weight * s.thrust(at, 1.0), 0):
            thrust = self._fit.estimate(lambda steady: weight * steady.thrust(self._cruise, 1.0))
            self._add("full_thrust", *thrust, airspeed=self._cruise)

    def add_trim(self) -> None:
        """Wherever the throttle that it takes was flown."""
        speeds = np.append(self._speeds, self._cruise)
        values, sigmas = self._fit.estimate(lambda s: np.array([s.trim(at) for at in speeds]))
        by_speed = np.array([Steady(self._fit).trim(1.01 * at) for at in speeds]) - values
        sigmas = np.hypot(sigmas, 100 * by_speed * self._fit.airspeed_error)
        known = (values > IDLE) & (values <= 1) & (sigmas < ROUGHEST * values)
        known &= [self._fit.covers(*point) for point in zip(speeds, values, strict=True)]
        if known[-1]:
            self._add("trim_throttle", values[-1], sigmas[-1], airspeed=self._cruise)
        if known[:-1].any():
            columns = (each[:-1][known[:-1]].tolist() for each in (speeds, values, sigmas))
            keys = "airspeeds", "values", "sigmas"
            self.found["trim_throttles"] = dict(zip(keys, columns, strict=True))

    def add_stall(self, lift: float, sigma: float) -> None:
        """At 1 g."""
        error = math.hypot(sigma / lift / 2, self._fit.airspeed_error)
        speed = self._fit.airspeed * math.sqrt(self._fit.lift / lift)
        self._add("stall_speed", speed, speed * error)
        self._add("max_lift_coefficient", lift, 2 * lift * error)

    def _optimum(self, name: str, figure: Figure, sense: int, power: int) -> None:
        """The figure goes with this `power` of an error in the airspeed."""
        speeds, error = self._allowed, self._fit.airspeed_error

        def best(steady: Steady) -> Array:
            values = figure(steady, speeds)
            index = (sense * values).argmax()
            return np.array([values[index], speeds[index]])

        (value, speed), (sigma, speed_sigma) = self._fit.estimate(best)
        flown = np.clip(speed, self._speeds[0], self._speeds[-1])
        if abs(figure(Steady(self._fit), flown) - value) > 2 * sigma:
            self.reasons[name] = f"it seems to lie near {speed:.0f} m/s, which was not flown"
            return
        at_limit = bool(speed in speeds[[0, -1]])
        if self._add(name, value, math.hypot(sigma, power * error * value), at_limit=at_limit):
            speed_sigma = math.hypot(speed_sigma, error * speed)
            self.found[FIGURES[name][2]] = {"value": float(speed), "sigma": speed_sigma}

    def _add(self, name: str, value: Any, sigma: Any, **more: Any) -> bool:
        if not sigma < ROUGHEST * abs(value):
            self.reasons[name] = "it is too uncertain; fly for longer, at more airspeeds"
            return False
        self.found[name] = {"value": float(value), "sigma": float(sigma), **more}
        return True

    def _curve(self, name: str, figure: Figure, power: int) -> bool:
        values, sigmas = self._fit.estimate(lambda steady: figure(steady, self._speeds))
        sigmas = np.hypot(sigmas, power * self._fit.airspeed_error * values)
        if known := bool((sigmas < ROUGHEST * np.abs(values)).any()):
            columns = {"airspeeds": self._speeds, "values": values, "sigmas": sigmas}
            self.found[name] = {key: column.tolist() for key, column in columns.items()}
        return known


def figure_text(found: dict[str, Any], name: str) -> str:
    """One of FIGURES, with its standard error and its airspeed."""
    entry, (_, unit, speed_name) = found[name], FIGURES[name]
    digits = max(1 - math.floor(math.log10(max(entry["sigma"], 1e-2))), 0)
    text = f"{entry['value']:.{digits}f} +- {entry['sigma']:.{digits}f}{unit}"
    if speed := found.get(speed_name, {}).get("value", entry.get("airspeed")):
        text += f" at {speed:.1f} m/s"
    return f"{text}, the end of the range" if entry.get("at_limit") else text


def performance_lines(document: dict[str, Any]) -> list[str]:
    """For a terminal. Nothing, unless the flight measured more than its trim."""
    found = document.get(KEY, {})
    if not found.keys() & FIGURES.keys() - {"trim_throttle"}:
        return []
    lines = ["Performance, with one standard error:"]
    for name, (title, _, _) in FIGURES.items():
        if name in found:
            lines.append(f"  {title:<18}{figure_text(found, name)}")
        elif reason := document[UNMEASURED_KEY].get(name):
            lines.append(f"  {title:<18}unmeasured: {reason}")
    return lines
