"""Catching a wrong unit in an aircraft file, by the proportions that aircraft have."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.signals import GRAVITY, SEA_LEVEL_DENSITY

if TYPE_CHECKING:
    from l2f_ros.core.aircraft import Aircraft

LEAST_TRAVEL = math.radians(3.5)
"""Each way, of a surface that steers."""
_MOST_TRAVEL = math.radians(55)
_ANY = (0.0, math.inf)

# What one of each unit is in SI.
_LENGTHS = {"mm": 1e-3, "cm": 0.01, "inches": 0.0254, "feet": 0.3048}
_AREAS = {"mm^2": 1e-6, "cm^2": 1e-4, "in^2": 0.0254**2, "dm^2": 0.01, "ft^2": 0.3048**2}
_MASSES = {"grams": 1e-3, "ounces": 0.02835}
_INERTIAS = {
    "g m^2": 1e-3, "kg cm^2": 1e-4, "kg mm^2": 1e-6, "g cm^2": 1e-7, "g mm^2": 1e-9,
    "lb ft^2": 0.04214, "lb in^2": 2.926e-4, "oz in^2": 1.829e-5,
}  # fmt: skip


class Proportion(NamedTuple):
    """A ratio of a file's values, with the ranges that aircraft usually and possibly have."""

    field: str
    value: float
    usual: tuple[float, float]
    possible: tuple[float, float]
    seen: str
    advice: str

    @property
    def is_usual(self) -> bool:
        """Whether there is no reason to doubt it."""
        return self.usual[0] <= self.value <= self.usual[1]

    @property
    def is_possible(self) -> bool:
        """Whether any aircraft could have it."""
        return self.possible[0] <= self.value <= self.possible[1]


def check_aircraft(aircraft: Aircraft, source: object = "", *, refuse: bool = True) -> None:
    """Warn of unusual proportions. Impossible ones raise an InputError, if they may `refuse`."""
    source = source or f"the aircraft '{aircraft.name}'"
    doubts = [each for each in proportions(aircraft) if not each.is_usual]
    for each in sorted(doubts, key=lambda each: each.is_possible):
        fault = source, each.field, f"{each.seen}. {each.advice}"
        if refuse and not each.is_possible:
            raise InputError(*fault)
        warnings.warn(InputWarning(*fault), stacklevel=2)


def proportions(aircraft: Aircraft) -> list[Proportion]:
    """Where one wrong unit explains all that is unusual, only it is blamed."""
    found = list(_of_body(aircraft, {}))
    doubts = sorted((each for each in found if not each.is_usual), key=lambda e: e.is_possible)
    if doubts and (slip := _likeliest_slip(aircraft)):
        found = [doubts[0]._replace(field=slip[0], advice=slip[1])]
    return [*found, *_of_travel(aircraft)]


def _of_body(aircraft: Aircraft, units: Mapping[str, float]) -> Iterator[Proportion]:
    """With each field in `units` multiplied by that factor."""
    mass, area, span, chord = (
        getattr(aircraft, name) * units.get(name, 1.0)
        for name in ("mass", "wing_area", "span", "chord")
    )
    fill = area / (span * chord)
    seen = f"the area is {fill:.3g} of span times chord"
    advice = "It should be near 1. Give the area in m^2, and span and chord in m."
    yield Proportion("wing_area", fill, (0.5, 1.5), (0.2, 5.0), seen, advice)
    loading = mass / area**1.5
    seen = f"the mass over the area to the power 1.5 is {loading:.3g} kg/m^3"
    advice = "3 to 60 is usual. Give the mass in kg and the area in m^2."
    yield Proportion("mass", loading, (0.5, 150.0), (0.0, 600.0), seen, advice)
    # No mass lies beyond the wing tips, but a fuselage may be longer than the span.
    for axis, least, most in (("xx", 0.06, 0.55), ("yy", 0.02, 1.5), ("zz", 0.06, 1.5)):
        moment = getattr(aircraft.inertia, axis) * units.get("inertia", 1.0)
        radius = math.sqrt(moment / mass) / span
        seen = f"the radius of gyration about {axis[0]} is {radius:.2g} of the span"
        advice = "0.1 to 0.3 is usual. Give inertia in kg m^2, mass in kg and span in m."
        usual, possible = (least, min(most, 0.6)), (least / 4, most)
        yield Proportion(f"inertia.{axis}", radius, usual, possible, seen, advice)
    if aircraft.airspeed is not None:
        speed = aircraft.airspeed.min * units.get("airspeed", 1.0)
        lift = mass * GRAVITY / (0.5 * SEA_LEVEL_DENSITY * speed**2 * area)
        seen = f"level flight at the least airspeed needs a lift coefficient of {lift:.3g}"
        advice = "A wing stalls near 1. Give airspeeds in m/s, or correct mass and wing_area."
        yield Proportion("airspeed.min", lift, (0.1, 2.0), _ANY, seen, advice)


def _slips() -> Iterator[tuple[str, dict[str, float]]]:
    """Each unit that may have been used by mistake, and what it makes of which fields."""
    for field, units in (("inertia", _INERTIAS), ("mass", _MASSES), ("wing_area", _AREAS)):
        yield from ((unit, {field: size}) for unit, size in units.items())
    yield "grams and g m^2", {"mass": 1e-3, "inertia": 1e-3}
    yield "km/h", {"airspeed": 1 / 3.6}
    for unit, size in _LENGTHS.items():
        for fields in (["span"], ["chord"], ["span", "chord"]):
            yield unit, dict.fromkeys(fields, size)
        yield unit, {"span": size, "chord": size, "wing_area": size**2}


def _likeliest_slip(aircraft: Aircraft) -> tuple[str, str] | None:
    """The fields and the advice, of the slip without which the aircraft is the most ordinary."""

    def oddness(units: Mapping[str, float]) -> float:
        return sum(
            math.log(each.value**2 / math.prod(each.usual)) ** 2 if each.is_usual else math.inf
            for each in _of_body(aircraft, units)
        )

    unit, units = min(_slips(), key=lambda slip: oddness(slip[1]))
    if oddness(units) == math.inf:
        return None
    factors = " and ".join(f"{name} by {size:.4g}" for name, size in units.items())
    return ", ".join(units), f"The file needs SI units. If this is in {unit}, multiply {factors}."


def _of_travel(aircraft: Aircraft) -> Iterator[Proportion]:
    for index, effector in enumerate(aircraft.effectors):
        # An autopilot's own command runs from -1 to 1, and is no angle.
        if effector.steers and effector.has_travel and not effector.name.endswith("_command"):
            degrees = math.degrees(effector.reach)
            seen = f"{effector.name} moves {degrees:.3g} degrees each way"
            advice = "10 to 30 is usual. Give min and max in radians: 20 degrees is 0.349."
            usual = LEAST_TRAVEL, _MOST_TRAVEL
            yield Proportion(f"effectors.{index}.max", effector.reach, usual, _ANY, seen, advice)
