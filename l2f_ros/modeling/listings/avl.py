"""AVL's ST and SB listings: its derivatives in stability axes, and in body axes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from l2f_ros.core.signals import Array
from l2f_ros.dynamics.aerodynamics import (
    ALPHA,
    LIFT,
    PITCH,
    ROLL,
    ROWS,
    YAW,
    P,
    R,
    in_body_axes,
    moments_in_body_axes,
)
from l2f_ros.modeling.listings.listing import MAX_CONTROLS, Numbers

START = "Vortex Lattice Output"
"""Begins each run case."""
HEADINGS = _ST, _SB = "Stability-axis derivatives", "Geometry-axis derivatives"
WANTED = "save the whole listing of ST or SB, from its total forces on, with MRF off"

_BODY_ROWS = ("CX", "CY", "CZ", "Cl", "Cm", "Cn")
_MOST_SIDESLIP, _MOST_RATE = 1.0, 0.002  # deg, and nondimensional
_TITLES = re.compile(r"^[ \t]*(?:Configuration|Run case):.*", re.MULTILINE)
_CONTROL_HEADING = re.compile(r"(?<!\S)(\S{1,16})[ \t]+d(\d\d?)(?!\S)")
_DESIGN_HEADING = re.compile(r"[ \t]g\d\d?(?!\S)")
_SETTING = re.compile(r"(?<!\S)([^\s=]{1,16})[ \t]*=")


def read_points(text: str, source: object) -> Iterator[dict[str, Any]]:
    """The Point of each run case that lists derivatives."""
    cases = text.split(START)[1:]
    for index, case in enumerate(cases):
        if heading := next((each for each in HEADINGS if each in case), None):
            yield _point(case, heading, source, f"run case {index + 1}" * (len(cases) > 1))


def _point(text: str, heading: str, source: object, place: str) -> dict[str, Any]:
    top, _, tables = _TITLES.sub("", text).partition(heading)
    totals, numbers = Numbers(top, source, place), Numbers(tables, source, place)
    _require_straight(totals)
    alpha, lift, moment = math.radians(totals["Alpha"]), totals["CLtot"], totals["Cmtot"]
    headings = _CONTROL_HEADING.findall(tables)[:MAX_CONTROLS]
    columns = [f"d{index}" for _, index in headings]
    sense = -1 if "Geometric axis orientation" in top else 1  # x aft and z up, by an option
    if heading == _ST:
        motion, controls = _stability_axes(numbers, columns, alpha)
    else:
        motion, controls = _body_axes(numbers, columns, alpha, totals["CDtot"], sense)
    if sense < 0:
        for table in (motion, controls):
            table[[ROLL, YAW]] *= -1
        motion[:, [P, R]] *= -1
    # The settings of the controls, and then of any design variables, follow the totals.
    settings = top.rpartition("CYff")[2].partition("\n")[2]
    listed = _SETTING.findall(settings)
    if len(listed) > len(headings) + len(_DESIGN_HEADING.findall(tables)):
        raise numbers.error("", "ends before its control derivatives")
    for name, slopes in zip(listed, controls.T, strict=False):
        deflection = Numbers(settings, source, place)[name]
        lift, moment = lift - deflection * slopes[LIFT], moment - deflection * slopes[PITCH]
    return {
        "area": totals["Sref"],
        "span": totals["Bref"],
        "chord": totals["Cref"],
        "alpha": alpha,
        "lift": lift,
        "moment": moment,
        "motion": motion.T.tolist(),
        # They are for a unit of the control variable, which at a gain of 1 is a degree.
        "controls": [
            {"name": name, "slopes": (math.degrees(1) * slopes).tolist()}
            for (name, _), slopes in zip(headings, controls.T, strict=True)
        ],
    }


def _require_straight(totals: Numbers) -> None:
    limits = {"Beta": _MOST_SIDESLIP} | {f"{rate}/2V": _MOST_RATE for rate in ("pb", "qc", "rb")}
    for name, limit in limits.items():
        if abs(totals[name]) > limit:
            cause = f"is {totals[name]:g}; run a case of straight flight, where it is zero"
            raise totals.error(name, cause)


def _table(numbers: Numbers, rows: tuple[str, ...], columns: list[str]) -> Array:
    values = [[numbers[row + column] for column in columns] for row in rows]
    return np.array(values).reshape(len(rows), len(columns))


def _stability_axes(numbers: Numbers, columns: list[str], alpha: float) -> tuple[Array, Array]:
    """The controls' moments are in body axes, despite their primes, up to version 3.40.

    Version 3.52, which also lists the derivatives of drag, has them in stability axes.
    """
    controls = _table(numbers, ROWS, columns)
    if "CDa" in numbers:
        controls = moments_in_body_axes(controls, alpha)
    return in_body_axes(_table(numbers, ROWS, list("abpqr")), alpha), controls


def _body_axes(
    numbers: Numbers, columns: list[str], alpha: float, drag: float, sense: int
) -> tuple[Array, Array]:
    """Here the derivatives are by u, v and w over the airspeed, and of CX and CZ.

    `sense` is -1 if x points aft and z up.
    """
    cos, sin = sense * math.cos(alpha), sense * math.sin(alpha)
    table = _table(numbers, _BODY_ROWS, [*"uvwpqr", *columns])
    table = np.vstack([sin * table[0] - cos * table[2], table[[1, 3, 4, 5]]])
    table = np.column_stack([cos * table[:, 2] - sin * table[:, 0], table[:, 1], table[:, 3:]])
    table[LIFT, ALPHA] -= drag  # the axis of lift turns with the wind
    return table[:, :5], table[:, 5:]
