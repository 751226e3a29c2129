"""An aircraft file and its stability derivatives as a JSBSim model, with a stall and a motor."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.signals import GRAVITY
from l2f_ros.dynamics.aerodynamics import ALPHA, LIFT, PITCH, ROWS, Aerodynamics
from l2f_ros.dynamics.handbook import level_lift
from l2f_ros.simulator.jsbsim.engine import FOOT, POUND_FORCE
from l2f_ros.simulator.jsbsim.propeller import OWN_THRUST
from l2f_ros.simulator.jsbsim.stock_export import effector_property

_LINEAR_LIFT = 0.9  # of the greatest: the curve then rounds off
_ROUNDING, _BREAK = math.radians(2), math.radians(10)  # that put off the stall, and that follow it
_STALLED_LIFT, _INVERTED_LIFT = 0.7, 0.7  # of the greatest
_BROADSIDE_DRAG = 1.2
_PITCH_SPEED = 1.4  # of the fastest airspeed: there the propeller gives no thrust
_CLIMB = 0.3  # the sine of the steepest path at cruise

_ALPHA = "<p>aero/alpha-rad</p>"
_MOTION = (
    _ALPHA,
    "<p>aero/beta-rad</p>",
    "<p>aero/bi2vel</p><p>velocities/p-aero-rad_sec</p>",
    "<p>aero/ci2vel</p><p>velocities/q-aero-rad_sec</p>",
    "<p>aero/bi2vel</p><p>velocities/r-aero-rad_sec</p>",
)
_ORIGIN = "<x>0</x><y>0</y><z>0</z>"

# Only numbers, and effectors' names, which are plain identifiers, are filled in.
_MODEL = """<?xml version="1.0"?>
<fdm_config name="own" version="2.0" release="ALPHA">
  <metrics>
    <wingarea unit="M2">{aircraft.wing_area!r}</wingarea>
    <wingspan unit="M">{aircraft.span!r}</wingspan>
    <chord unit="M">{aircraft.chord!r}</chord>
    <location name="AERORP" unit="M">{origin}</location>
  </metrics>
  <mass_balance negated_crossproduct_inertia="false">
    <ixx unit="KG*M2">{aircraft.inertia.xx!r}</ixx>
    <iyy unit="KG*M2">{aircraft.inertia.yy!r}</iyy>
    <izz unit="KG*M2">{aircraft.inertia.zz!r}</izz>
    <ixz unit="KG*M2">{aircraft.inertia.xz!r}</ixz>
    <emptywt unit="KG">{aircraft.mass!r}</emptywt>
    <location name="CG" unit="M">{origin}</location>
  </mass_balance>
  <ground_reactions/>
  <external_reactions>{propeller}</external_reactions>
  <flight_control name="controls">
    <property value="0">fcs/throttle-cmd-norm</property>{commands}
    <channel name="controls">
      <actuator name="fcs/motor"><input>fcs/throttle-cmd-norm</input><lag>10</lag></actuator>
      {surfaces}
    </channel>
  </flight_control>
  <aerodynamics>{coefficients}{loads}</aerodynamics>
</fdm_config>
"""
# At a speed n of 0 to 1, thrust is T0 n (n - V / Vpitch).
_PROPELLER = """
    <force name="propeller" frame="BODY">
      <function name="{name}"><product>
        <v>{static!r}</v><p>fcs/motor</p>
        <difference>
          <p>fcs/motor</p><quotient><p>velocities/vt-fps</p><v>{pitch_speed!r}</v></quotient>
        </difference>
      </product></function>
      <location unit="M">{origin}</location>
      <direction><x>1</x><y>0</y><z>0</z></direction>
    </force>
"""
_SURFACE = """
      <aerosurface_scale name="{position}">
        <input>{command}</input><range><min>{low!r}</min><max>{high!r}</max></range>
      </aerosurface_scale>"""


def model_text(aircraft: Aircraft, aerodynamics: Aerodynamics) -> str:
    """The model's one file."""
    commands = [effector_property(name, "cmd-norm") for name in aircraft.effector_names]
    return _MODEL.format(
        aircraft=aircraft,
        origin=_ORIGIN,
        propeller=_propeller(aircraft, aerodynamics) if aircraft.powered else "",
        commands="".join(f'<property value="0">{name}</property>' for name in commands),
        surfaces="".join(map(_surface, aircraft.effectors)),
        coefficients="".join(
            f'\n    <function name="aero/coefficient/{name}">{text}</function>'
            for name, text in _coefficients(aircraft, aerodynamics).items()
        ),
        loads=_loads(),
    )


def _surface(effector: Effector) -> str:
    position, command = (effector_property(effector.name, each) for each in ("pos-rad", "cmd-norm"))
    return _SURFACE.format(position=position, command=command, low=effector.min, high=effector.max)


def _propeller(aircraft: Aircraft, aerodynamics: Aerodynamics) -> str:
    """Large enough both to climb at cruise and to fly level at the fastest airspeed."""
    speeds, (parasite, induced) = aircraft.speeds, aerodynamics.polar
    pitch_speed = _PITCH_SPEED * speeds.max

    def static(airspeed: float, climb: float) -> float:
        lift = level_lift(aircraft, airspeed)
        return (parasite / lift + induced * lift + climb) / (1 - airspeed / pitch_speed)

    weights = max(static(speeds.cruise, _CLIMB), static(speeds.max, 0.0))
    return _PROPELLER.format(
        name=OWN_THRUST,
        static=weights * aircraft.mass * GRAVITY / POUND_FORCE,
        pitch_speed=pitch_speed / FOOT,
        origin=_ORIGIN,
    )


def _coefficients(aircraft: Aircraft, model: Aerodynamics) -> dict[str, str]:
    """All is linear but lift and drag, which depend on the angle of attack by a table."""
    surfaces = [f"<p>{effector_property(name, 'pos-rad')}</p>" for name in aircraft.effector_names]
    slopes, (curve, separated) = model.slopes.copy(), _stall(model)
    slopes[LIFT, ALPHA] = 0.0
    starts = {LIFT: _table(curve), PITCH: _value(model.moment)}
    sums = {
        name: _sum(starts.get(row, _value(0)), slopes[row], [*_MOTION, *surfaces])
        for row, name in enumerate(ROWS)
    }
    parasite, induced = model.polar
    lift_squared = 2 * "<p>aero/coefficient/CL</p>"
    start = _value(parasite) + _table(separated)
    return sums | {"CD": _sum(start, [induced, *model.brakes], [lift_squared, *surfaces])}


def _stall(model: Aerodynamics) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    """By the angle of attack: CL, and the drag of separated flow."""
    slope = float(model.slopes[LIFT, ALPHA])
    curve, separated = [], []
    for sign, most in ((1, model.most_lift), (-1, -_INVERTED_LIFT * model.most_lift)):
        stall = (most - model.lift) / slope + sign * _ROUNDING
        stalled, broadside = stall + sign * _BREAK, sign * math.pi / 2
        curve += [((_LINEAR_LIFT * most - model.lift) / slope, _LINEAR_LIFT * most), (stall, most)]
        curve += [(stalled, _STALLED_LIFT * most), (broadside, 0.0)]
        separated += [(stall, 0.0), (stalled, _BROADSIDE_DRAG * math.sin(stalled) ** 2)]
        separated += [(broadside, _BROADSIDE_DRAG)]
    return sorted(curve), sorted(separated)


def _loads() -> str:
    lift, drag = "<p>aero/coefficient/CL</p>", "<p>aero/coefficient/CD</p>"
    sin, cos = f"<sin>{_ALPHA}</sin>", f"<cos>{_ALPHA}</cos>"
    factors = {
        "X": f"<difference>{_product(lift, sin)}{_product(drag, cos)}</difference>",
        "Y": "<p>aero/coefficient/CY</p>",
        "Z": f"{_value(-1)}<sum>{_product(lift, cos)}{_product(drag, sin)}</sum>",
        "ROLL": "<p>metrics/bw-ft</p><p>aero/coefficient/Cl</p>",
        "PITCH": "<p>metrics/cbarw-ft</p><p>aero/coefficient/Cm</p>",
        "YAW": "<p>metrics/bw-ft</p><p>aero/coefficient/Cn</p>",
    }
    return "".join(
        f'\n    <axis name="{axis}"><function name="aero/load/{axis.lower()}">'
        f"{_product('<p>aero/qbar-area</p>', text)}</function></axis>"
        for axis, text in factors.items()
    )


def _sum(start: str, slopes: Iterable[float], variables: Sequence[str]) -> str:
    pairs = zip(slopes, variables, strict=True)
    terms = "".join(_product(_value(slope), variable) for slope, variable in pairs if slope)
    return f"<sum>{start}{terms}</sum>" if terms else start


def _product(first: str, second: str) -> str:
    return f"<product>{first}{second}</product>"


def _value(value: float) -> str:
    return f"<v>{float(value)!r}</v>"


def _table(points: Iterable[tuple[float, float]]) -> str:
    rows = "".join(f"\n{alpha:.12g} {value:.12g}" for alpha, value in points)
    variable = "<independentVar>aero/alpha-rad</independentVar>"
    return f"<table>{variable}<tableData>{rows}\n</tableData></table>"
