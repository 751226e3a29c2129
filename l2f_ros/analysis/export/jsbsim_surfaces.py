"""The user's effectors in JSBSim: each has its own command and servo, and follows the sticks."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

import numpy as np

from l2f_ros.analysis.export.jsbsim_xml import Expression, add_component, add_text, clipped
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.core.aircraft import Aircraft, Effector, is_command
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.simulator.jsbsim.stock_export import effector_property

_USUAL_TRAVEL = 0.35  # rad
# JSBSim's name for each stick, for its trim, and for the surface that it moves.
_STICKS = (
    ("aileron", "roll", "left-aileron"),
    ("elevator", "pitch", "elevator"),
    ("rudder", "yaw", "rudder"),
)
_SENSES = (1, -1, -1)  # a positive command of JSBSim rolls right, pitches down and yaws left


def flyable_aircraft(learned: Learned) -> Aircraft:
    """The aircraft file, with a travel for each effector that only a log named."""
    aircraft = learned.aircraft
    for (stick, _, _), shares in zip(_STICKS[:2], _stick_shares(aircraft), strict=False):
        if not shares.any():
            cause = f"no effector serves as its {stick}; list the effectors in --aircraft FILE"
            raise InputError(learned.source, "", cause)
    return aircraft.model_copy(update={"effectors": tuple(map(_with_travel, aircraft.effectors))})


def add_surfaces(controls: Element, aircraft: Aircraft, servo: tuple[float, float]) -> None:
    """Give a <flight_control> the effectors, behind servos of this delay and time constant."""
    for name in aircraft.effector_names:
        add_text(controls, "property", effector_property(name, "cmd-norm"), value="0")
    channel, shares = SubElement(controls, "channel", name="surfaces"), _stick_shares(aircraft)
    for effector, own_shares in zip(aircraft.effectors, shares.T.tolist(), strict=True):
        _add_effector(channel, effector, own_shares, servo)
    positions = [effector_property(name, "pos-rad") for name in aircraft.effector_names]
    for (stick, _, surface), row in zip(_STICKS, shares, strict=True):
        if row.any():
            mean = _weighted(positions, (row / (row @ row)).tolist())
            add_component(channel, f"fcs/{stick}-mean", ("sum", *mean), f"fcs/{surface}-pos-rad")


def _with_travel(effector: Effector) -> Effector:
    """An autopilot's command keeps its unit, so that the model still serves as a prior."""
    if effector.has_travel:
        return effector
    reach = 1.0 if is_command(effector) else _USUAL_TRAVEL
    return effector.model_copy(update={"min": -reach, "max": reach})


def _stick_shares(aircraft: Aircraft) -> Array:
    """Each effector's command for a full one of JSBSim's three, shape (3, effectors)."""
    shares = aircraft.mixer()
    if aircraft.rolls_by_rudder:
        shares[0] = shares[2] = aircraft.moments()[2]
    largest = np.abs(shares).max(axis=1, keepdims=True, initial=1e-9)
    return np.asarray(np.diag(_SENSES) @ shares / largest)


def _add_effector(
    channel: Element, effector: Effector, shares: list[float], servo: tuple[float, float]
) -> None:
    """Commands of -1, 0 and 1 give its `min`, no deflection and its `max`."""
    own, mixed, wanted, position = (
        effector_property(effector.name, quantity)
        for quantity in ("cmd-norm", "mixed-norm", "wanted-rad", "pos-rad")
    )
    sticks: list[Expression] = [
        ("sum", f"fcs/{stick}-cmd-norm", f"fcs/{trim}-trim-cmd-norm") for stick, trim, _ in _STICKS
    ]
    flap = effector.is_flap * float(np.sign(effector.full))
    parts = _weighted([*sticks, "fcs/flap-cmd-norm"], [*shares, flap])
    add_component(channel, mixed, ("sum", own, *parts))
    above = ("product", effector.max, clipped(mixed, 0.0, 1.0))
    below = ("product", -effector.min, clipped(mixed, -1.0, 0.0))
    add_component(channel, wanted, ("sum", above, below))
    actuator, (delay, lag) = SubElement(channel, "actuator", name=position), servo
    add_text(actuator, "input", wanted)
    if delay:
        add_text(actuator, "delay", delay, type="time")
    if lag:
        add_text(actuator, "lag", 1 / lag)


def _weighted(values: list[Expression] | list[str], weights: list[float]) -> list[Expression]:
    return [("product", w, value) for value, w in zip(values, weights, strict=True) if w]
