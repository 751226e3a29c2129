"""Where a JSBSim model keeps its thrust, and the moments that a propeller adds to it."""

from __future__ import annotations

from typing import Any
from xml.etree.ElementTree import Element, fromstring

from l2f_ros.simulator.propeller import SWIRL, THRUST_LINE, TORQUE

OWN_THRUST = "propeller/thrust-lbs"
"""The thrust of a model that has an external force in place of an engine."""

_ENGINE_THRUST = "forces/fbx-prop-lbs"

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
        ("torque", TORQUE * torque, "bw", (-1, 0, 0)),
        ("thrust-line", THRUST_LINE, "cbarw", (0, -1, 0)),
        ("swirl", SWIRL, "bw", (0, 0, -1)),
    ):
        parts = {"name": name, "length": length, "thrust": thrust, "x": x, "y": y, "z": z}
        reactions.append(fromstring(_MOMENT.format(arm=strength * arm, **parts)))


def thrust_property(fdm: Any) -> str:
    """Where a loaded model keeps its thrust."""
    return OWN_THRUST if fdm.get_property_manager().hasNode(OWN_THRUST) else _ENGINE_THRUST
