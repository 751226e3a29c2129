"""A learned model as the files of a JSBSim aircraft."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

from l2f_ros.analysis.export.aerodynamics import HELD, Aerodynamics, aerodynamics
from l2f_ros.analysis.export.jsbsim_gear import Gear
from l2f_ros.analysis.export.jsbsim_surfaces import add_surfaces, flyable_aircraft
from l2f_ros.analysis.export.jsbsim_xml import (
    FOOT,
    Expression,
    add_component,
    add_function,
    add_location,
    add_text,
    clipped,
    document,
)
from l2f_ros.analysis.export.provenance import own_servo, provenance
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.performance.model import POLAR, REACH, THRUST_POWERS, Performance, Steady
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.output import printable
from l2f_ros.core.signals import GRAVITY, SEA_LEVEL_DENSITY
from l2f_ros.dynamics.trim import Trim
from l2f_ros.modeling.terms import knot_of
from l2f_ros.simulator.jsbsim.stock_export import LEARNED_AIRSPEED, add_aircraft, effector_property

_ENGINE, _THRUSTER = "learned-motor", "learned-thruster"
_LEAST_COSINE = 0.5  # of the angle of attack, where the polar has long ceased to hold
_NEARLY_ZERO = 1e-6  # what divides at rest
_AXES = {"CX": "X", "CY": "Y", "CZ": "Z", "Cl": "ROLL", "Cm": "PITCH", "Cn": "YAW"}
_ARMS = {"Cl": "metrics/bw-ft", "Cm": "metrics/cbarw-ft", "Cn": "metrics/bw-ft"}
# In flight this is the angle of attack. Parked in a wind from the side or from behind, where
# JSBSim's own angle reaches 180 degrees, it stays small.
_ALPHA: Expression = (
    "atan2",
    "velocities/w-aero-fps",
    ("max", ("abs", "velocities/u-aero-fps"), ("abs", "velocities/v-aero-fps")),
)


def jsbsim_files(learned: Learned, name: str) -> dict[str, str]:
    """The text of each file, by its path within the aircraft's folder.

    The aircraft is `<name>.xml`, which JSBSim looks for in a folder that is called `name`.
    """
    aircraft, forces, trim = flyable_aircraft(learned), aerodynamics(learned), learned.trim()
    gear, title = Gear(aircraft, trim.alpha), printable(name, "?")
    notes = [*provenance(learned), "The landing gear is an estimate, from the mass and inertia."]
    root = Element("fdm_config", name=title, version="2.0", release="ALPHA")
    header = SubElement(root, "fileheader")
    add_text(header, "description", "\n".join(["", *notes, ""]))
    add_text(header, "note", f"The aerodynamics of {title} were learned in flight.")
    _body(root, aircraft)
    gear.add_contacts(SubElement(root, "ground_reactions"))
    files = {f"{name}.xml": root} | _propulsion(SubElement(root, "propulsion"), aircraft, forces)
    controls = SubElement(root, "flight_control", name="controls")
    add_text(controls, "property", LEARNED_AIRSPEED, value=f"{learned.flown.airspeed:.4g}")
    _throttle(controls, aircraft, forces)
    add_surfaces(controls, aircraft, own_servo(learned))
    gear.add_controls(controls)
    _aerodynamics(SubElement(root, "aerodynamics"), aircraft, forces)
    add_aircraft(root, aircraft)
    for start, tree in (("cruise", _cruise(trim)), ("runway", _runway(gear))):
        # Some file systems do not tell capitals from small letters.
        files[f"{start}{'-start' * (start == name.casefold())}.xml"] = tree
    texts = {path: document(tree) for path, tree in files.items()}
    return texts | {"README.txt": "\n".join([*notes, ""])}


def _body(root: Element, aircraft: Aircraft) -> None:
    metrics = SubElement(root, "metrics")
    add_text(metrics, "wingarea", aircraft.wing_area, unit="M2")
    add_text(metrics, "wingspan", aircraft.span, unit="M")
    add_text(metrics, "chord", aircraft.chord, unit="M")
    add_location(metrics, name="AERORP")
    balance = SubElement(root, "mass_balance", negated_crossproduct_inertia="false")
    for axes in ("xx", "yy", "zz", "xz"):
        add_text(balance, f"i{axes}", getattr(aircraft.inertia, axes), unit="KG*M2")
    add_text(balance, "emptywt", aircraft.mass, unit="KG")
    add_location(balance, name="CG")


def _propulsion(parent: Element, aircraft: Aircraft, forces: Aerodynamics) -> dict[str, Element]:
    """JSBSim's direct thruster gives a pound of thrust for each ft lb/s of an electric motor."""
    if not aircraft.powered:
        return {}
    engine = SubElement(parent, "engine", file=_ENGINE)
    add_location(SubElement(engine, "thruster", file=_THRUSTER))
    motor = Element("electric_engine", name=_ENGINE)
    add_text(motor, "power", _thrust(forces)[0] * aircraft.mass * GRAVITY * FOOT, unit="WATTS")
    thruster = Element("direct", name=_THRUSTER)
    return {f"Engines/{_ENGINE}.xml": motor, f"Engines/{_THRUSTER}.xml": thruster}


def _throttle(controls: Element, aircraft: Aircraft, forces: Aerodynamics) -> None:
    if aircraft.powered:
        channel = SubElement(controls, "channel", name="throttle")
        add_component(channel, "fcs/thrust-curve", _thrust(forces)[1], "fcs/throttle-pos-norm")
        return
    # JSBSim's scripts and ArduPilot set these whether there is an engine or not.
    for lever in ("fcs/throttle-cmd-norm", "propulsion/engine/set-running"):
        add_text(controls, "property", lever, value="0")


def _thrust(forces: Aerodynamics) -> tuple[float, Expression]:
    """Full thrust over weight, and the share of it that the throttle gives."""
    lever, fit = "fcs/throttle-cmd-norm", forces.polar
    if fit is None:
        linear, squared = (share / sum(forces.thrust) for share in forces.thrust)
        return sum(forces.thrust), ("product", lever, ("sum", linear, ("product", squared, lever)))
    full = float(Steady(fit).thrust(fit.airspeed, 1.0))
    slowest, fastest = (speed / fit.airspeed for speed in fit.airspeeds)
    speed: Expression = ("product", FOOT / fit.airspeed, "velocities/vt-fps")
    speed = clipped(speed, slowest / REACH, fastest * REACH)
    terms: list[Expression] = []
    for value, (i, j) in zip(fit.values[POLAR:], THRUST_POWERS, strict=True):
        terms.append(("product", value / full, *(lever,) * i, *(speed,) * j))
    return full, ("sum", *terms)


def _forward_force(fit: Performance) -> Expression:
    """The CX with which CZ makes up the polar's drag."""
    normal, (constant, linear, squared) = "aero/coefficient/CZ", fit.values[:POLAR]
    drag = ("sum", constant, ("product", normal, ("sum", -linear, ("product", squared, normal))))
    along = ("sum", drag, ("product", normal, ("sin", _ALPHA)))
    return ("quotient", along, ("product", -1.0, ("max", _LEAST_COSINE, ("cos", _ALPHA))))


def _aerodynamics(parent: Element, aircraft: Aircraft, forces: Aerodynamics) -> None:
    # JSBSim's qbar-area, bi2vel and ci2vel are a step old here. Just after rest, they are wrong by
    # orders of magnitude.
    force = ("max", ("product", "aero/qbar-psf", "metrics/Sw-sqft"), _NEARLY_ZERO)
    per_force = ("quotient", "inertia/weight-lbs", force)
    per_speed = ("quotient", 0.5, ("max", "velocities/vt-fps", _NEARLY_ZERO))
    upright = (("cos", "attitude/phi-rad"), ("cos", "attitude/theta-rad"))
    variables: dict[str, Expression] = {
        "alpha": _ALPHA,
        "beta": "aero/beta-rad",
        "p": ("product", per_speed, "metrics/bw-ft", "velocities/p-aero-rad_sec"),
        "q": ("product", per_speed, "metrics/cbarw-ft", "velocities/q-aero-rad_sec"),
        "r": ("product", per_speed, "metrics/bw-ft", "velocities/r-aero-rad_sec"),
        "throttle": "fcs/throttle-cmd-norm",
        "thrust": ("product", "fcs/throttle-cmd-norm", per_force),
        "weight": ("product", per_force, *upright),
    }
    variables |= {name: effector_property(name, "pos-rad") for name in aircraft.effector_names}
    for name, (low, high) in forces.ranges.items():
        variables[HELD + name] = clipped(_variable(name), low, high)
    used = {factor for terms in forces.sums.values() for term in terms for factor in term}
    for factor in sorted(used):
        if (knot := knot_of(factor)) is not None:
            variables[factor] = ("max", 0.0, ("difference", _variable(HELD + "alpha"), knot))
            used.add(HELD + "alpha")
    for name, expression in variables.items():
        if name in used or HELD + name in used:
            add_function(parent, expression, name=_variable(name))
    for coefficient, terms in reversed(forces.sums.items()):  # CX may need CZ
        products: list[Expression] = [
            ("product", value, *map(_variable, term)) for term, value in terms.items()
        ]
        if coefficient == "CX" and forces.polar:
            products = [_forward_force(forces.polar)]
        add_function(parent, ("sum", *products), name=f"aero/coefficient/{coefficient}")
    for coefficient, axis in _AXES.items():
        arm = [_ARMS[coefficient]] if coefficient in _ARMS else []
        load = ("product", "aero/qbar-area", *arm, f"aero/coefficient/{coefficient}")
        add_function(SubElement(parent, "axis", name=axis), load, name=f"aero/load/{coefficient}")


def _variable(factor: str) -> str:
    return f"aero/variable/{factor.replace('.', '_')}"


def _cruise(trim: Trim) -> Element:
    """Near level flight, at the height of the standard atmosphere that has the density flown."""
    height = 44_331 * (1 - (trim.density / SEA_LEVEL_DENSITY) ** 0.235)
    start = Element("initialize", name="cruise")
    for name, share in (("ubody", math.cos(trim.alpha)), ("wbody", math.sin(trim.alpha))):
        add_text(start, name, share * trim.airspeed / FOOT, unit="FT/SEC")
    add_text(start, "altitudeMSL", max(height, 300.0), unit="M")
    add_text(start, "theta", math.degrees(trim.alpha), unit="DEG")
    return start


def _runway(gear: Gear) -> Element:
    """At rest on its wheels, at sea level."""
    start = Element("initialize", name="runway")
    add_text(start, "altitudeAGL", gear.height, unit="M")
    add_text(start, "theta", math.degrees(gear.pitch), unit="DEG")
    return start
