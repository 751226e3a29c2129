"""What both programs' output is read into, and how numbers are found in their text."""

from __future__ import annotations

import math
import re
from typing import Annotated, Literal

from pydantic import Field

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import REQUIRED, Settings, parameter

MAX_POINTS = 200
MAX_CONTROLS = 30

Slope = Annotated[float, Field(ge=-1e4, le=1e4)]
Column = tuple[Slope, Slope, Slope, Slope, Slope]
"""Of CL, CY, Cl, Cm and Cn. The moments are in body axes: x forward, y right and z down."""

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A value ends at its unit, whose degree sign is anything but ASCII in whatever code page.
_ASSIGNMENT = re.compile(
    r"(?<![^\s|])([^\s=|]{1,24})[ \t]*=[ \t]*([^\s=a-df-zA-DF-Z\x80-\U0010ffff]*)"
)


class Control(Settings):
    """One control of the program's model."""

    name: str = parameter("", "", "AVL's name for it. XFLR5 has none.", max_length=40)
    slopes: Column = parameter(REQUIRED, "1/rad", "The derivatives by it.")


class Point(Settings):
    """Straight flight at one angle of attack, and the derivatives there."""

    area: float | None = parameter(REQUIRED, "", "Reference area, if it is listed.", ge=1e-9)
    span: float = parameter(REQUIRED, "", "Reference span, in the file's unit.", ge=1e-9)
    chord: float = parameter(REQUIRED, "", "Reference chord.", ge=1e-9)
    alpha: float = parameter(REQUIRED, "rad", "Angle of attack.", ge=-0.6, le=0.6)
    lift: Slope = parameter(REQUIRED, "", "CL, with the controls centred.")
    moment: Slope = parameter(REQUIRED, "", "Cm, with the controls centred.")
    motion: tuple[Column, Column, Column, Column, Column] = parameter(
        REQUIRED, "", "The derivatives by alpha, beta, p, q and r."
    )
    controls: tuple[Control, ...] = parameter((), "", "Controls.", max_length=MAX_CONTROLS)


class Listing(Settings):
    """All the points of one file."""

    program: Literal["AVL", "XFLR5"] = parameter(REQUIRED, "", "What wrote it.")
    points: tuple[Point, ...] = parameter(
        REQUIRED, "", "Operating points.", min_length=1, max_length=MAX_POINTS
    )


class Numbers:
    """The values of a text's `name = value` pairs. The first of a name counts, and case matters."""

    def __init__(self, text: str, source: object, place: str) -> None:
        """`place` says where in the file `source` the text is."""
        self._source, self._place = source, place
        self._texts = dict(reversed(_ASSIGNMENT.findall(text)))
        # Both programs end every line, so a last value with nothing after it may have lost digits.
        last = _ASSIGNMENT.findall(text.rpartition("\n")[2])
        self._cut = last[-1][0] if last and text.endswith(last[-1][1]) else None

    def __contains__(self, name: str) -> bool:
        return name in self._texts

    def __getitem__(self, name: str) -> float:
        if name not in self._texts:
            raise self.error(name, "is missing; the file is cut short, or has been edited")
        if name == self._cut:
            raise self.error(name, "ends the file in mid-line, so it may be cut short")
        text = self._texts[name]
        if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            shown = f"'{text[:20]}' " if text else ""
            raise self.error(name, f"{shown}is not a number such as -0.45")
        return float(text)

    def get(self, name: str) -> float | None:
        """A value that need not be there."""
        return self[name] if name in self._texts else None

    def error(self, name: str, cause: str) -> InputError:
        """A fault of one value, or with no name of the whole text."""
        return InputError(self._source, ", ".join(filter(None, (self._place, name))), cause)
