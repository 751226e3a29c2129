"""A propeller's moments and slipstream, for any model. Its diameter is a fifth of the span."""

from __future__ import annotations

import math
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from l2f_ros.simulator.jsbsim.engine import getter

OWN_THRUST = "propeller/thrust-lbs"
"""The thrust of a model that has an external force in place of an engine."""

_ENGINE_THRUST = "forces/fbx-prop-lbs"
_DIAMETER = 0.2  # spans
_TORQUE, _SWIRL = 0.12, 0.05  # moment over thrust, in diameters
_THRUST_LINE = 0.05  # chords above the centre of gravity
_TAIL_IN_SLIPSTREAM = 0.5

_MOMENT = """
<moment name="l2f-{name}" frame="BODY">
  <function><product><v>{arm!r}</v><p>metrics/{length}-ft</p><p>{thrust}</p></product></function>
  <direction><x>{x}</x><y>{y}</y><z>{z}</z></direction>
</moment>
"""


def has_own_thrust(reactions: Element) -> bool:
    """Whether a model's <external_reactions> define OWN_THRUST."""
    return reactions.find(f"force/function[@name='{OWN_THRUST}']") is not None


def add_moments(reactions: Element, strength: float, *, torque: bool = True) -> None:
    """Add to a model's <external_reactions> moments that go with its thrust.

    `torque` is false for a model whose own propeller already rolls it.
    """
    thrust = OWN_THRUST if has_own_thrust(reactions) else _ENGINE_THRUST
    for name, arm, length, (x, y, z) in (
        ("torque", _TORQUE * _DIAMETER * torque, "bw", (-1, 0, 0)),
        ("thrust-line", _THRUST_LINE, "cbarw", (0, -1, 0)),
        ("swirl", _SWIRL * _DIAMETER, "bw", (0, 0, -1)),
    ):
        parts = {"name": name, "length": length, "thrust": thrust, "x": x, "y": y, "z": z}
        reactions.append(fromstring(_MOMENT.format(arm=strength * arm, **parts)))


def thrust_property(fdm: Any) -> str:
    """Where a loaded model keeps its thrust."""
    return OWN_THRUST if fdm.get_property_manager().hasNode(OWN_THRUST) else _ENGINE_THRUST


class Slipstream:
    """By momentum theory, the dynamic pressure behind a propeller rises by thrust over disc."""

    def __init__(self, fdm: Any, strength: float) -> None:
        disc = math.pi / 4 * (_DIAMETER * fdm["metrics/bw-ft"]) ** 2
        self._per_thrust = strength * _TAIL_IN_SLIPSTREAM / disc
        self._thrust = getter(fdm, thrust_property(fdm))
        self._pressure = getter(fdm, "aero/qbar-psf")

    def gain(self) -> float:
        """The dynamic pressure at the tail over that of the free stream."""
        return max(1.0 + self._per_thrust * self._thrust() / max(self._pressure(), 1e-3), 0.1)
