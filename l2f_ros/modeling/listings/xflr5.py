"""The log of XFLR5's stability analysis, which lists a trimmed point for each control position."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from l2f_ros.dynamics.aerodynamics import ALPHA, LIFT, PITCH, ROWS, Q, in_body_axes
from l2f_ros.modeling.listings.listing import Numbers

HEADING = "Longitudinal derivatives"
MARKS = (HEADING, "Launching the 3D Panel Analysis", "Non-dimensional Stability Derivatives")
"""Any of these shows that XFLR5 wrote a file."""
WANTED = "save the whole log of a stability analysis (type 7) that found a trim"

_GRAVITY = 9.81  # XFLR5's
_LATERAL = [
    (row, column, row + name)
    for row in ("CY", "Cl", "Cn")
    for column, name in ((1, "b"), (2, "p"), (4, "r"))
]
# In the control's rows, CL is the rolling moment.
_CONTROL = (("CZde", -1), ("CYde", 1), ("CLde", 1), ("CMde", 1), ("CNde", 1))
_BEFORE = re.compile(r"(?:Reference (?=Area)|\b(?=Mass|VInf)|angle\.\.\. *(?=Alpha))(\w+ *=.*)")


def read_points(text: str, source: object) -> Iterator[dict[str, Any]]:
    """Each Point. The mass, the area and the trim are the last that come before its derivatives."""
    before = ""
    parts = text.split(HEADING)
    for index, tables in enumerate(parts[1:]):
        place = f"point {index + 1}" * (len(parts) > 2)
        lines = reversed(_BEFORE.findall(parts[index]))
        kept = [line for line in before.splitlines() if line.startswith(("Area", "Mass"))]
        before = "".join(f"{line}\n" for line in (*lines, *kept))
        own = tables.partition("Calculation for control")[0]
        yield _point(Numbers(before, source, place), Numbers(own, source, place), own)


def _point(trim: Numbers, numbers: Numbers, text: str) -> dict[str, Any]:
    """All is in stability axes, about the centre of gravity, and per radian."""

    def per_unit(dimensional: str, name: str) -> float:
        """The reference lengths show only in a derivative's ratio to its nondimensional form."""
        ratio = abs(numbers[dimensional] / (numbers[name] or math.inf))
        if not 1e-12 < ratio < 1e12:
            raise numbers.error(
                name, f"is {numbers[name]:g} where {dimensional} is {numbers[dimensional]:g}"
            )
        return ratio

    slopes = np.zeros((len(ROWS), 6))
    slopes[[LIFT, PITCH], ALPHA] = numbers["CLa"], numbers["Cma"]
    slopes[[LIFT, PITCH], Q] = numbers["CLq"], numbers["Cmq"]
    for row, column, name in _LATERAL:
        slopes[ROWS.index(row), column] = numbers[name]
    if "Control derivatives" in text:
        slopes[:, 5] = [sign * numbers[name] for name, sign in _CONTROL]
    alpha, per_speed = math.radians(trim["Alpha"]), per_unit("Zw", "CLa")  # rho V S / 2
    if not trim["VInf"] > 0:
        raise trim.error("VInf", "should be above 0")
    *motion, control = in_body_axes(slopes, alpha).T.tolist()
    return {
        "area": trim.get("Area"),
        "span": math.sqrt(2 * per_unit("Lp", "Clp") / per_speed),
        "chord": math.sqrt(2 * per_unit("Mq", "Cmq") / per_speed),
        "alpha": alpha,
        "lift": trim["Mass"] * _GRAVITY / (per_speed * trim["VInf"]),
        "moment": 0.0,
        "motion": motion,
        "controls": [{"slopes": control}] if any(control) else [],
    }
