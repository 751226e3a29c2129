"""A propeller's moments and slipstream, for any model. Its diameter is a fifth of the span."""

from __future__ import annotations

import math

_DIAMETER = 0.2  # spans
_TAIL_IN_SLIPSTREAM = 0.5

TORQUE, SWIRL = 0.12 * _DIAMETER, 0.05 * _DIAMETER
"""The rolling and the yawing moment to the left, over thrust, in spans."""
THRUST_LINE = 0.05
"""Its height above the centre of gravity, in chords."""


def slipstream(thrust_area: float, span: float, strength: float) -> float:
    """The dynamic pressure at the tail over that of the free stream.

    By momentum theory, the dynamic pressure behind a propeller rises by thrust over disc.
    """
    disc = math.pi / 4 * (_DIAMETER * span) ** 2
    return max(1.0 + strength * _TAIL_IN_SLIPSTREAM * thrust_area / disc, 0.1)
