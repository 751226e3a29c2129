"""The E1 airframe, with the paper's hidden feedback loops and in-flight damage."""

from __future__ import annotations

import math
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import share_directory
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.dynamics.trim import solve_trim
from l2f_ros.scenario.plant import Damage, PlantSettings
from l2f_ros.simulator.jsbsim.engine import FOOT, INCH, getter, open_engine, setter
from l2f_ros.simulator.jsbsim.propeller import add_moments
from l2f_ros.simulator.jsbsim.rig import STATES, BaseRig
from l2f_ros.simulator.jsbsim.weather import scale_rotary_gusts
from l2f_ros.simulator.servos import Servo
from l2f_ros.simulator.timing import STEP
from l2f_ros.simulator.wind_tunnel import Condition, describe_derivatives

NOTE = "E1's mass and geometry are published; its aerodynamics are this project's estimates."

SINGLE = "left_aileron right_aileron left_elevator right_elevator left_flap right_flap rudder"
WIRING: dict[str, dict[str, float]] = {
    "aileron": {"left-aileron": -1, "right-aileron": 1},
    "elevator": {"left-elevator": 1, "right-elevator": 1},
    "flaps": {"left-flap": 1, "right-flap": 1},
    **{name: {name.replace("_", "-"): 1} for name in SINGLE.split()},
}
"""The surfaces that an effector of each name moves."""

_HIDDEN_TRAVEL = 0.52  # rad
_MOTOR_DECAY = math.exp(-STEP / 0.15)  # a step of a lag of 0.15 s
_FLAP_PAIR = {"left-flap": 1.0, "right-flap": -1.0}  # rolls to the right
_HIDDEN_ELEVATOR = {"left-elevator": 1.0}
_SURFACES = SINGLE.replace("_", "-").split()
_MOST_ALPHA = 0.26  # rad, in trim


class _Rig(BaseRig):
    """Its commands are the angles of _SURFACES, and its throttle is the motor's speed."""

    loads = "aero"
    steps = 1e-4, 1e-3, 1e-4

    def set_controls(self, commands: Sequence[float], throttle: float) -> None:
        for name, value in zip((*_SURFACES, "motor"), (*commands, throttle), strict=True):
            self.fdm[f"e1/{name}"] = value

    def deflections(self) -> list[float]:
        return [self.fdm[f"e1/{name}"] for name in _SURFACES]

    def level_flight(self, airspeed: float, altitude: float) -> Condition:
        """By the elevator and the motor alone: a propeller's torque is left to the controller."""

        def condition_at(unknowns: Array) -> Condition:
            alpha, elevator, motor = unknowns.tolist()
            commands = tuple((elevator * _angles(WIRING["elevator"])).tolist())
            return Condition(airspeed, altitude, alpha, 0, alpha, commands=commands, throttle=motor)

        def residual(unknowns: Array) -> Array:
            self.place(condition_at(unknowns))
            return self.accelerations()[::2]

        lowest, highest = np.array([[-_MOST_ALPHA, -np.inf, 0.0], [_MOST_ALPHA, np.inf, 1.0]])
        unknowns = solve_trim(residual, np.array([0.05, 0.0, 0.8]), lowest, highest, 1e-10)
        if np.abs(residual(unknowns)).max() > 1e-8:
            cause = f"E1 cannot fly level at {airspeed:g} m/s"
            raise InputError("scenario", "plant.airspeed", cause)
        return condition_at(unknowns)


class E1Airframe:
    """E1 in JSBSim. A surface that a hidden loop takes is lost to the controller's effectors."""

    def __init__(self, aircraft: Aircraft, plant: PlantSettings) -> None:
        self._plant = plant
        self._names = aircraft.effector_names
        self._wiring = _wire(self._names, plant)
        self.fdm = _load(plant)
        self._rig = _Rig(_load(plant), "e1")
        self._trim = Condition(0.0, 0.0)
        self._moves = [
            (index, sign, setter(self.fdm, f"e1/{surface}"))
            for index, surfaces in enumerate(self._wiring)
            for surface, sign in surfaces.items()
        ]
        self._alpha = getter(self.fdm, "aero/alpha-rad")
        self._roll_rate = getter(self.fdm, "velocities/p-rad_sec")
        self._set = {
            name: setter(self.fdm, f"e1/{name}") for name in ("left-elevator", "motor", *_FLAP_PAIR)
        }
        self._damage = plant.damage
        self._is_plain = (plant.static_margin, plant.roll_pole, plant.damage) == (None,) * 3
        self._deflections: Sequence[float] = [0.0] * len(self._names)
        self._trim_elevator = self._motor = self._alpha_gain = self._roll_gain = 0.0
        self._elevator = Servo(plant.servos, -_HIDDEN_TRAVEL, _HIDDEN_TRAVEL)
        self._flaps = Servo(plant.servos, -_HIDDEN_TRAVEL, _HIDDEN_TRAVEL)

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Start in level flight, and size the hidden loops for this flight condition."""
        self._trim = trim = self._rig.level_flight(airspeed, altitude)
        self._trim_elevator = elevator = trim.commands[_SURFACES.index("left-elevator")]
        if self._plant.static_margin is not None:
            self._alpha_gain = self._gain_for_margin(self._plant.static_margin)
        if self._plant.roll_pole is not None:
            self._roll_gain = self._gain_for_pole(self._plant.roll_pole)
        self._elevator.position, self._motor = elevator, trim.throttle
        _Rig(self.fdm, "e1").place(trim, passes=1)
        self._deflections = [elevator if "elevator" in name else 0.0 for name in self._names]
        return list(self._deflections), trim.throttle

    def actuate(self, deflections: Sequence[float], throttle: float, time: float) -> None:
        """Move the surfaces and the motor for one JSBSim step."""
        self._deflections = deflections
        for index, sign, write in self._moves:
            write(sign * deflections[index])
        throttle = 0.0 if throttle < 0 else 1.0 if throttle > 1 else throttle
        self._motor = throttle + (self._motor - throttle) * _MOTOR_DECAY
        self._set["motor"](self._motor)
        if self._is_plain:
            return
        if self._plant.static_margin is not None:
            feedback = self._alpha_gain * (self._alpha() - self._trim.alpha)
            self._set["left-elevator"](self._elevator.step(self._trim_elevator + feedback))
        if self._plant.roll_pole is not None:
            position = self._flaps.step(self._roll_gain * self._roll_rate())
            for name, sign in _FLAP_PAIR.items():
                self._set[name](sign * position)
        if self._damage is not None and time >= self._damage.time:
            _inflict(self.fdm, self._damage)
            self._damage = None

    def deflections(self) -> list[float]:
        """Where the controller's effectors are."""
        return list(self._deflections)

    def linearise(self) -> dict[str, Any]:
        """Derivatives, static margin and poles at the trim point, with the hidden loops closed."""
        truth = self._describe()
        if self._plant.damage is not None:
            _inflict(self._rig.fdm, self._plant.damage)
            truth["after_damage"] = self._describe() | {"time": self._plant.damage.time}
            _inflict(self._rig.fdm, Damage(time=0))
        alphas = np.linspace(-0.05, 0.4, 46)
        conditions = (replace(self._trim, alpha=alpha) for alpha in alphas)
        x, _, z = np.array([self._rig.coefficients(each)[:3] for each in conditions]).T
        lift = x * np.sin(alphas) - z * np.cos(alphas)
        curve = {"alpha": alphas.tolist(), "CL": lift.tolist(), "CZ": z.tolist()}
        return truth | {"lift_curve": curve, "roll_pole": self._plant.roll_pole, "note": NOTE}

    def _describe(self) -> dict[str, Any]:
        trim, (motion, surfaces) = self._trim, self._derivatives()
        motion[:, 0] += self._alpha_gain * surfaces @ _angles(_HIDDEN_ELEVATOR)
        per_rate = self._rig.per_rate(trim.airspeed)[0]
        motion[:, 2] += self._roll_gain * per_rate * surfaces @ _angles(_FLAP_PAIR)
        effectors = [surfaces @ _angles(each) for each in self._wiring]
        poles = self._poles(self._roll_gain)
        growth = float(poles.real.max())
        return describe_derivatives(np.column_stack([motion, *effectors]), self._names) | {
            "poles": sorted([float(pole.real), float(pole.imag)] for pole in poles),
            "time_to_double": math.log(2) / growth if growth > 0 else None,
            "trim": {"airspeed": trim.airspeed, "alpha": trim.alpha, "throttle": trim.throttle},
        }

    def _derivatives(self) -> list[Array]:
        """Those by the motion, and those by each surface, with no hidden loop."""
        return np.hsplit(self._rig.derivatives(self._trim), [len(MOTION_VARIABLES)])

    def _gain_for_margin(self, margin: float) -> float:
        """Solve Cm_alpha = margin * CZ_alpha. The hidden elevator changes both."""
        motion, surfaces = self._derivatives()
        free, hidden = motion[:, 0], surfaces @ _angles(_HIDDEN_ELEVATOR)
        return float((margin * free[2] - free[4]) / (hidden[4] - margin * hidden[2]))

    def _gain_for_pole(self, pole: float) -> float:
        """The gain that cancels roll damping, or else makes `pole` a root of the whole aircraft."""
        if pole == 0:
            motion, surfaces = self._derivatives()
            per_rate = self._rig.per_rate(self._trim.airspeed)[0]
            return float(-motion[3, 2] / per_rate / (surfaces[3] @ _angles(_FLAP_PAIR)))
        # The gain enters one row of the state matrix, so the determinant is linear in it.
        without, with_unit = (np.prod(pole - self._poles(gain)).real for gain in (0.0, 1.0))
        return float(without / (without - with_unit))

    def _poles(self, roll_gain: float) -> Any:
        """Of the rigid body, with one more state for the servo of each hidden loop."""
        loops = []
        if self._plant.static_margin is not None:
            loops.append(("alpha", self._alpha_gain, _HIDDEN_ELEVATOR))
        if self._plant.roll_pole is not None:
            loops.append(("p", roll_gain, _FLAP_PAIR))
        (a, b), lag = self._rig.state_space(self._trim), self._plant.servos.lag
        matrix = np.pad(a, (0, len(loops)))
        for servo, (state, gain, surfaces) in enumerate(loops, start=len(a)):
            matrix[: len(a), servo] = b @ _angles(surfaces)
            matrix[servo, [STATES.index(state), servo]] = gain / lag, -1 / lag
        return np.linalg.eigvals(matrix)


def _angles(surfaces: dict[str, float]) -> Array:
    """Those of all _SURFACES, when these move together by a unit."""
    return np.array([surfaces.get(name, 0.0) for name in _SURFACES])


def _wire(names: Sequence[str], plant: PlantSettings) -> list[dict[str, float]]:
    taken = {"left-elevator": "static_margin"} if plant.static_margin is not None else {}
    if plant.roll_pole is not None:
        taken |= dict.fromkeys(_FLAP_PAIR, "roll_pole")
    wiring = []
    for index, name in enumerate(names):
        field = f"aircraft.effectors.{index}.name"
        if name not in WIRING:
            cause = f"the plant e1 has no '{name}'; it has {', '.join(WIRING)}. Set plant.model=own"
            raise InputError("scenario", field, cause)
        surfaces = {part: sign for part, sign in WIRING[name].items() if part not in taken}
        if not surfaces:
            raise InputError(
                "scenario", field, f"'{name}' is moved by a hidden loop or another effector"
            )
        taken |= dict.fromkeys(surfaces, name)
        wiring.append(surfaces)
    return wiring


def _inflict(fdm: Any, damage: Damage) -> None:
    """Moving the aerodynamic reference forward is moving the centre of gravity aft."""
    fdm["e1/aileron-power"] = damage.aileron_power
    fdm["metrics/aero-rp-x-in"] = -damage.cg_shift * fdm["metrics/cbarw-ft"] * FOOT / INCH


def _load(plant: PlantSettings) -> Any:
    """JSBSim's mass properties are fixed at loading, so a scaled copy of the file is loaded."""
    tree = ET.parse(share_directory() / "models" / "e1" / "e1.xml")
    xx, yy, zz = plant.inertia_scale
    scales = {
        "ixx": xx,
        "iyy": yy,
        "izz": zz,
        "ixz": math.sqrt(xx * zz),
        "emptywt": plant.mass_scale,
    }
    for element in tree.iterfind("mass_balance/*"):
        if element.tag in scales:
            element.text = repr(float(element.text or "") * scales[element.tag])
    for reactions in tree.iterfind("external_reactions") if plant.propeller else ():
        add_moments(reactions, plant.propeller)
    for aerodynamics in tree.iterfind("aerodynamics"):
        scale_rotary_gusts(aerodynamics, plant.weather.rotary_gusts)
    with tempfile.TemporaryDirectory() as folder:
        tree.write(Path(folder, "e1.xml"))
        fdm = open_engine(Path(folder))
        fdm.load_model_with_paths("e1", folder, folder, folder, False)
    return fdm
