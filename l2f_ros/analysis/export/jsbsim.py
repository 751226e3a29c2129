"""A learned model as the files of a JSBSim aircraft."""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from l2f_ros.analysis.export.aerodynamics import HELD, Aerodynamics, aerodynamics
from l2f_ros.analysis.export.provenance import own_servo, provenance
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.performance.model import POLAR, REACH, THRUST_POWERS, Performance, Steady
from l2f_ros.core.aircraft import Aircraft, has_travel, is_command
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import GRAVITY, SEA_LEVEL_DENSITY, Array
from l2f_ros.modeling.terms import knot_of

START = "cruise.xml"
_ENGINE, _THRUSTER = "learned-motor", "learned-thruster"
_FOOT = 0.3048
_USUAL_TRAVEL = 0.35  # rad
_LEAST_COSINE = 0.5  # of the angle of attack, where the polar has long ceased to hold
# A positive command of JSBSim rolls right, pitches down and yaws left.
_CHANNELS = (("aileron", 1), ("elevator", -1), ("rudder", -1))
_AXES = {"CX": "X", "CY": "Y", "CZ": "Z", "Cl": "ROLL", "Cm": "PITCH", "Cn": "YAW"}
_ARMS = {"Cl": "metrics/bw-ft", "Cm": "metrics/cbarw-ft", "Cn": "metrics/bw-ft"}

Expression = float | str | tuple["Expression", ...]
"""A value, a property, or the name of an operation followed by its operands."""


@dataclass(frozen=True)
class _Surface:
    """One of JSBSim's controls, and the effectors that it moves."""

    name: str
    travel: tuple[float, float]  # rad, for commands of -1 and 1
    shares: Array  # (effectors,) of each effector's variable, per rad
    flap: bool = False


def jsbsim_files(learned: Learned, name: str) -> dict[str, str]:
    """The text of each file, by its path within the aircraft's folder."""
    aircraft, forces = learned.aircraft, aerodynamics(learned)
    surfaces, notes = _surfaces(learned), provenance(learned)
    root = Element("fdm_config", name=name, version="2.0", release="ALPHA")
    header = SubElement(root, "fileheader")
    _text(header, "description", "\n".join(["", *notes, ""]))
    _text(header, "note", f"The aerodynamics of {name} were learned in flight.")
    _body(root, aircraft)
    SubElement(root, "ground_reactions")
    files = _propulsion(SubElement(root, "propulsion"), aircraft, forces)
    _controls(SubElement(root, "flight_control", name="controls"), learned, surfaces, forces)
    _aerodynamics(SubElement(root, "aerodynamics"), aircraft, surfaces, forces)
    files |= {f"{name}.xml": root, START: _start(learned)}
    for tree in files.values():
        indent(tree)
    return {
        path: f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(tree, encoding="unicode")}\n'
        for path, tree in files.items()
    } | {"README.txt": "\n".join([*notes, ""])}


def _surfaces(learned: Learned) -> list[_Surface]:
    """An effector that has an axis to itself keeps its own angle. Elevons and the like are mixed
    from an aileron, an elevator and a rudder."""
    aircraft, surfaces = learned.aircraft, []
    mixer, each = aircraft.mixer(), np.eye(len(aircraft.effectors))
    usual = (-_USUAL_TRAVEL, _USUAL_TRAVEL)
    travels = [(e.min, e.max) if has_travel(e) else usual for e in aircraft.effectors]
    units = np.array([1 / _USUAL_TRAVEL if is_command(e) else 1.0 for e in aircraft.effectors])
    for shares, (name, sense) in zip(mixer, _CHANNELS, strict=True):
        moved = np.flatnonzero(shares)
        if len(moved) == 1 and np.count_nonzero(mixer[:, moved[0]]) == 1:
            low, high = travels[moved[0]]
            travel = (low, high) if sense * shares[moved[0]] > 0 else (high, low)
            surfaces.append(_Surface(name, travel, each[moved[0]] * units))
        elif len(moved):
            reach = min((travels[i][1] - travels[i][0]) / 2 / abs(shares[i]) for i in moved)
            surfaces.append(_Surface(name, (-reach, reach), sense * shares * units))
        elif name != "rudder":
            cause = f"no effector serves as its {name}; list the effectors in --aircraft FILE"
            raise InputError(learned.source, "", cause)
    for index in np.flatnonzero(~mixer.any(axis=0)):
        name = aircraft.effectors[index].name.replace("_", "-")
        name += "-extra" * any(name == channel for channel, _ in _CHANNELS)
        surfaces.append(_Surface(name, travels[index], each[index] * units, flap=True))
    return surfaces


def _body(root: Element, aircraft: Aircraft) -> None:
    metrics = SubElement(root, "metrics")
    _text(metrics, "wingarea", aircraft.wing_area, unit="M2")
    _text(metrics, "wingspan", aircraft.span, unit="M")
    _text(metrics, "chord", aircraft.chord, unit="M")
    _origin(metrics, name="AERORP")
    balance = SubElement(root, "mass_balance", negated_crossproduct_inertia="false")
    for axes in ("xx", "yy", "zz", "xz"):
        _text(balance, f"i{axes}", getattr(aircraft.inertia, axes), unit="KG*M2")
    _text(balance, "emptywt", aircraft.mass, unit="KG")
    _origin(balance, name="CG")


def _propulsion(parent: Element, aircraft: Aircraft, forces: Aerodynamics) -> dict[str, Element]:
    """JSBSim's direct thruster gives a pound of thrust for each ft lb/s of an electric motor."""
    if not aircraft.powered:
        return {}
    engine = SubElement(parent, "engine", file=_ENGINE)
    _origin(SubElement(engine, "thruster", file=_THRUSTER))
    motor = Element("electric_engine", name=_ENGINE)
    _text(motor, "power", _thrust(forces)[0] * aircraft.mass * GRAVITY * _FOOT, unit="WATTS")
    thruster = Element("direct", name=_THRUSTER)
    return {f"Engines/{_ENGINE}.xml": motor, f"Engines/{_THRUSTER}.xml": thruster}


def _controls(
    parent: Element, learned: Learned, surfaces: list[_Surface], forces: Aerodynamics
) -> None:
    _text(parent, "property", "l2f/airspeed-m_sec", value=f"{learned.flown.airspeed:.4g}")
    for surface in surfaces:
        if surface.flap and surface.name != "flap":
            _text(parent, "property", f"fcs/{surface.name}-cmd-norm", value="0")
    if not learned.aircraft.powered:
        _text(parent, "property", "fcs/throttle-cmd-norm", value="0")
    channel, (delay, lag) = SubElement(parent, "channel", name="controls"), own_servo(learned)
    trims = {"aileron": "roll", "elevator": "pitch", "rudder": "yaw"}
    for surface in surfaces:
        command: Expression = f"fcs/{surface.name}-cmd-norm"
        if not surface.flap:
            command = ("sum", command, f"fcs/{trims[surface.name]}-trim-cmd-norm")
        low, high = surface.travel
        forward, back = ("max", 0.0, ("min", command, 1.0)), ("min", 0.0, ("max", command, -1.0))
        angle = ("sum", ("product", high, forward), ("product", -low, back))
        wanted = f"fcs/{surface.name}-cmd-rad"
        _function(SubElement(channel, "fcs_function", name=wanted), angle)
        servo = SubElement(channel, "actuator", name=f"fcs/{surface.name}-servo")
        _text(servo, "input", wanted)
        if delay:
            _text(servo, "delay", delay, type="time")
        if lag:
            _text(servo, "lag", 1 / lag)
        _text(servo, "output", _position(surface))
    if learned.aircraft.powered:
        curve = SubElement(channel, "fcs_function", name="fcs/thrust-curve")
        _function(curve, _thrust(forces)[1])
        _text(curve, "output", "fcs/throttle-pos-norm")


def _thrust(forces: Aerodynamics) -> tuple[float, Expression]:
    """Full thrust over weight, and the share of it that the throttle gives."""
    lever, fit = "fcs/throttle-cmd-norm", forces.polar
    if fit is None:
        linear, squared = (share / sum(forces.thrust) for share in forces.thrust)
        return sum(forces.thrust), ("product", lever, ("sum", linear, ("product", squared, lever)))
    full = float(Steady(fit).thrust(fit.airspeed, 1.0))
    slowest, fastest = (speed / fit.airspeed for speed in fit.airspeeds)
    speed: Expression = ("product", _FOOT / fit.airspeed, "velocities/vt-fps")
    speed = ("max", slowest / REACH, ("min", speed, fastest * REACH))
    terms: list[Expression] = []
    for value, (i, j) in zip(fit.values[POLAR:], THRUST_POWERS, strict=True):
        terms.append(("product", value / full, *(lever,) * i, *(speed,) * j))
    return full, ("sum", *terms)


def _forward_force(fit: Performance) -> Expression:
    """The CX with which CZ makes up the polar's drag."""
    normal, (constant, linear, squared) = "aero/coefficient/CZ", fit.values[:POLAR]
    drag = ("sum", constant, ("product", normal, ("sum", -linear, ("product", squared, normal))))
    along = ("sum", drag, ("product", normal, ("sin", "aero/alpha-rad")))
    return ("quotient", along, ("product", -1.0, ("max", _LEAST_COSINE, ("cos", "aero/alpha-rad"))))


def _position(surface: _Surface) -> str:
    return f"fcs/{'left-' * (surface.name == 'aileron')}{surface.name}-pos-rad"


def _aerodynamics(
    parent: Element, aircraft: Aircraft, surfaces: list[_Surface], forces: Aerodynamics
) -> None:
    per_force = ("quotient", "inertia/weight-lbs", ("max", "aero/qbar-area", 1e-6))
    upright = (("cos", "attitude/phi-rad"), ("cos", "attitude/theta-rad"))
    variables: dict[str, Expression] = {
        "alpha": "aero/alpha-rad",
        "beta": "aero/beta-rad",
        "p": ("product", "aero/bi2vel", "velocities/p-aero-rad_sec"),
        "q": ("product", "aero/ci2vel", "velocities/q-aero-rad_sec"),
        "r": ("product", "aero/bi2vel", "velocities/r-aero-rad_sec"),
        "throttle": "fcs/throttle-cmd-norm",
        "thrust": ("product", "fcs/throttle-cmd-norm", per_force),
        "weight": ("product", per_force, *upright),
    }
    for index, name in enumerate(aircraft.effector_names):
        shares = {_position(s): float(s.shares[index]) for s in surfaces if s.shares[index]}
        variables[name] = ("sum", *(("product", share, angle) for angle, share in shares.items()))
    for name, (low, high) in forces.ranges.items():
        variables[HELD + name] = ("max", low, ("min", _variable(name), high))
    used = {factor for terms in forces.sums.values() for term in terms for factor in term}
    for factor in sorted(used):
        if (knot := knot_of(factor)) is not None:
            variables[factor] = ("max", 0.0, ("difference", _variable(HELD + "alpha"), knot))
            used.add(HELD + "alpha")
    for name, expression in variables.items():
        if name in used or HELD + name in used:
            _function(parent, expression, name=_variable(name))
    for coefficient, terms in reversed(forces.sums.items()):  # CX may need CZ
        products: list[Expression] = [
            ("product", value, *map(_variable, term)) for term, value in terms.items()
        ]
        if coefficient == "CX" and forces.polar:
            products = [_forward_force(forces.polar)]
        _function(parent, ("sum", *products), name=f"aero/coefficient/{coefficient}")
    for coefficient, axis in _AXES.items():
        arm = [_ARMS[coefficient]] if coefficient in _ARMS else []
        load = ("product", "aero/qbar-area", *arm, f"aero/coefficient/{coefficient}")
        _function(SubElement(parent, "axis", name=axis), load, name=f"aero/load/{coefficient}")


def _variable(factor: str) -> str:
    return f"aero/variable/{factor.replace('.', '_')}"


def _start(learned: Learned) -> Element:
    """Near level flight, at the height of the standard atmosphere that has the density flown."""
    trim = learned.trim()
    height = 44_331 * (1 - (trim.density / SEA_LEVEL_DENSITY) ** 0.235)
    start = Element("initialize", name="cruise")
    for name, share in (("ubody", math.cos(trim.alpha)), ("wbody", math.sin(trim.alpha))):
        _text(start, name, share * trim.airspeed / _FOOT, unit="FT/SEC")
    _text(start, "altitudeMSL", max(height, 300.0), unit="M")
    _text(start, "theta", math.degrees(trim.alpha), unit="DEG")
    return start


def _function(parent: Element, expression: Expression, **attributes: str) -> None:
    _expression(SubElement(parent, "function", attributes), expression)


def _expression(parent: Element, expression: Expression) -> None:
    if not isinstance(expression, tuple):
        _text(parent, "property" if isinstance(expression, str) else "value", expression)
        return
    operation, *operands = expression
    # JSBSim refuses a sum or a product of one thing.
    if len(operands) > 1 or operation not in ("sum", "product"):
        parent = SubElement(parent, str(operation))
    for operand in operands:
        _expression(parent, operand)


def _origin(parent: Element, **attributes: str) -> None:
    location = SubElement(parent, "location", attributes, unit="M")
    for axis in "xyz":
        _text(location, axis, 0.0)


def _text(parent: Element, tag: str, content: float | str, **attributes: str) -> None:
    text = content if isinstance(content, str) else f"{content:.8g}"
    SubElement(parent, tag, attributes).text = text
