"""Parameters of the simulated aircraft and its world. No component sees them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import (
    REQUIRED,
    FieldError,
    Settings,
    declarations,
    group,
    parameter,
    validate,
)
from l2f_ros.scenario.own_plant import Source
from l2f_ros.scenario.preset import EffectScales, fill, hobby

SIMULATORS = ("jsbsim", "gazebo")
"""The back ends that fly the plant."""

Scale = Annotated[float, Field(ge=0.3, le=3)]
Rate = Annotated[float, Field(ge=-10, le=10)]


class Servos(Settings):
    """Every surface's servo."""

    lag: float = parameter(0.03, "s", "First-order time constant.", ge=0.005, le=0.5)
    rate: float = parameter(5.0, "rad/s", "Rate limit.", gt=0, le=100)
    reversed: tuple[str, ...] = parameter((), "", "Effectors that are wired backwards.")
    order: int = parameter(1, "", "2 is damped at 0.7, with the same mean lag.", ge=1, le=2)
    backlash: float = parameter(0.0, "rad", "The whole free play.", ge=0, le=0.5)
    deadband: float = parameter(0.0, "rad", "A smaller change is ignored.", ge=0, le=0.5)
    resolution: float = parameter(0.0, "rad", "The size of a command's steps.", ge=0, le=0.5)
    trim_error: float = parameter(0.0, "rad", "Offset, with a seeded sign.", ge=0, le=0.5)
    linkage: float = parameter(1.0, "", "Surface angle over servo angle.", ge=0.05, le=5)
    blowback: float = parameter(0.0, "", "Share of deflection lost at cruise.", ge=0, le=0.95)


class Sensors(Settings):
    """What is measured, and how well."""

    noise: float = parameter(1.0, "", "Factor on every sensor's noise and bias.", ge=0, le=20)
    vanes: bool = parameter(True, "", "Whether alpha and beta are measured.")
    surfaces: bool = parameter(True, "", "Whether surface positions are measured.")
    airspeed_rate: float = parameter(50.0, "Hz", "Rate of the airspeed sensor.", gt=0, le=50)
    pitot: bool = parameter(True, "", "Whether airspeed is measured.")
    pitot_scale: float = parameter(1.0, "", "Measured over true airspeed.", ge=0.1, le=5)
    pitot_lag: float = parameter(0.0, "s", "The pitot's time constant.", ge=0, le=10)
    gyro_vibration: float = parameter(0.0, "rad/s", "RMS; half is the motor's tone.", ge=0, le=5)
    accelerometer_vibration: float = parameter(0.0, "m/s^2", "The same.", ge=0, le=200)
    bending: float = parameter(
        0.0, "", "A bending mode's residue in p and q, over the rigid body's.", ge=-10, le=10
    )
    bending_frequency: float = parameter(10.0, "Hz", "Of that mode.", ge=1, le=30)
    imu_tilt: float = parameter(0.0, "rad", "Mounting error in roll and pitch.", ge=-1, le=1)
    imu_offset: float = parameter(0.0, "m", "Ahead of the centre of gravity.", ge=-10, le=10)
    navigation_lag: float = parameter(0.0, "s", "Of position, velocity and attitude.", ge=0, le=2)
    heading_error: float = parameter(0.0, "rad", "Added to the yaw angle.", ge=-3.15, le=3.15)


def _onset(what: str) -> Any:
    return parameter(None, "s", f"When {what}.", ge=0)


class _Failures(Settings):
    """Parts that fail in flight."""

    motor_stop: float | None = _onset("the motor stops")
    jam: float | None = _onset("a surface jams")
    jam_effector: str = parameter("", "", "Which; by default, the first.", max_length=32)
    jam_angle: float = parameter(0.0873, "rad", "Where it sticks.", ge=-1.6, le=1.6)
    jam_share: float | None = parameter(
        None, "", "How much of it; by default a single surface, or half of a pair.", gt=0, le=1
    )
    pitot_stuck: float | None = _onset("the airspeed stops changing, but for its noise")
    pitot_blocked: float | None = _onset("the airspeed starts to fall to zero")
    pitot_leak: float = parameter(0.3, "s", "The time constant of that fall.", gt=0)
    pitot_drift: float | None = _onset("the airspeed starts to drift")
    pitot_drift_rate: float = parameter(-0.01, "1/s", "Of its scale.", ge=-1, le=1)
    gps_loss: float | None = _onset("horizontal position and velocity are lost")
    gps_loss_duration: float | None = parameter(None, "s", "By default, for good.", gt=0)


class Fault(Settings):
    """A sensor failure."""

    kind: Literal["nan", "spike", "frozen"] = parameter(REQUIRED, "", "What goes wrong.")
    channel: Literal[
        "position",
        "velocity",
        "attitude",
        "rates",
        "acceleration",
        "airspeed",
        "alpha",
        "beta",
        "surfaces",
    ] = parameter(REQUIRED, "", "The field of the state.")
    start: float = parameter(REQUIRED, "s", "When it begins.", ge=0)
    duration: float = parameter(0.02, "s", "How long it lasts.", gt=0)


class Weather(Settings):
    """Steady wind, turbulence and single gusts."""

    wind_speed: float = parameter(3.0, "m/s", "Steady wind.", ge=0, le=40)
    wind_from: float | None = parameter(None, "rad", "Where it blows from; by default, seeded.")
    turbulence: float = parameter(
        1.0, "", "MIL-F-8785C intensity: 0 none, 1 light, 2 moderate, 3 severe.", ge=0, le=3
    )
    rotary_gusts: float = parameter(
        1.0, "", "Factor on the turbulence's pitch and yaw gusts; 1 is Dryden's.", ge=0, le=5
    )
    single_gusts: float = parameter(
        0.0,
        "m/s",
        "Peak of 1-cosine gusts that come every few seconds, from any side.",
        ge=0,
        le=20,
    )


class Damage(Settings):
    """A sudden change to the airframe."""

    time: float = parameter(REQUIRED, "s", "When it happens.", ge=0)
    aileron_power: float = parameter(1.0, "", "The fraction that is left.", ge=0, le=1)
    cg_shift: float = parameter(
        0.0, "chord", "How far the centre of gravity moves aft.", ge=-0.5, le=0.5
    )


class Manoeuvre(Settings):
    """One step of the pilot model's test card."""

    action: Literal["laps", "doublets", "stall", "near_stall", "bank", "level", "autopilot"] = (
        parameter(REQUIRED, "", "What the pilot does. near_stall ends early, as the stall begins.")
    )
    duration: float = parameter(REQUIRED, "s", "For how long.", gt=0, le=3600)
    airspeed: float | None = parameter(None, "m/s", "Airspeed; by default, cruise.", gt=0)
    bank: float = parameter(0.0, "rad", "Bank angle for `bank`.", ge=-1.2, le=1.2)
    pti: bool = parameter(False, "", "The position of the PTI switch.")


class Upset(Settings):
    """A motion through the air to start in. The surfaces and the throttle start at their trim."""

    airspeed: float | None = parameter(None, "m/s", "By default, that of the trim.", ge=0, le=600)
    roll: float = parameter(0.0, "rad", "Bank angle.", ge=-3.15, le=3.15)
    pitch: float = parameter(0.0, "rad", "Pitch angle.", ge=-1.571, le=1.571)
    alpha: float = parameter(0.0, "rad", "Angle of attack.", ge=-1.571, le=1.571)
    beta: float = parameter(0.0, "rad", "Sideslip.", ge=-1.571, le=1.571)
    rates: tuple[Rate, Rate, Rate] = parameter((0.0, 0.0, 0.0), "rad/s", "p, q and r.")


class PlantSettings(Settings):
    """The simulator."""

    model: str = parameter(
        "e1",
        "",
        "own, which is built from the aircraft file; a shipped or stock JSBSim model; or a folder.",
    )
    source: Source | None = parameter(
        None, "", "For own: AVL's or XFLR5's output, a model file or a flight. Else, a handbook."
    )
    preset: Literal["none", "hobby"] = parameter(
        "none", "", "hobby sets typical effects, wherever no value is given outright."
    )
    effects: EffectScales = group(EffectScales, "Factors on the preset's effects.")
    airspeed: float | None = parameter(None, "m/s", "At the start; by default, cruise.", gt=0)
    altitude: float | None = parameter(
        None, "m", "At the start; by default, by size.", gt=0, le=1e4
    )
    upset: Upset | None = parameter(None, "", "A start that is not trimmed flight.")
    static_margin: float | None = parameter(
        None,
        "chord",
        "E1: by hidden feedback of alpha to the left elevator. own: moves the centre of gravity.",
        ge=-0.6,
        le=0.4,
    )
    roll_pole: float | None = parameter(
        None, "1/s", "E1: reached by hidden feedback of roll rate to the flaps.", ge=-5, le=5
    )
    mass_scale: float = parameter(1.0, "", "True mass over the model's.", ge=0.3, le=3)
    inertia_scale: tuple[Scale, Scale, Scale] = parameter(
        (1.0, 1.0, 1.0), "", "True xx, yy and zz over the model's."
    )
    delay: float = parameter(0.02, "s", "From a state to its command taking effect.", ge=0, le=0.5)
    jitter: float = parameter(0.0, "s", "Half-width of an even spread of the delay.", ge=0, le=0.5)
    propeller: float = parameter(
        0.0, "", "Factor on torque, swirl, slipstream and an offset thrust line.", ge=0, le=50
    )
    autopilot: bool = parameter(
        False, "", "A conventional autopilot takes a hand-back. Observe and Excite always have it."
    )
    end_on_hand_back: bool = parameter(True, "", "Turn off to fly on with a joystick.")
    servos: Servos = group(Servos, "Servos.")
    sensors: Sensors = group(Sensors, "Sensors.")
    weather: Weather = group(Weather, "Weather.")
    damage: Damage | None = parameter(None, "", "E1: damage in flight.")
    failures: _Failures = group(_Failures, "Parts that fail in flight.")
    faults: tuple[Fault, ...] = parameter((), "", "Sensor failures.", max_length=100)
    pilot: tuple[Manoeuvre, ...] = parameter(
        (), "", "The pilot model's test card. Control begins after it.", max_length=100
    )
    derived: dict[str, Any] = parameter(
        {}, "", "Kept by the program: the settings that follow the preset.", max_length=100
    )

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        try:
            scales = validate(EffectScales, data.get("effects", {}), "")
        except InputError:
            return data  # the field's own validation says what is wrong
        if data.get("preset") == "hobby":
            return fill(data, hobby(scales))
        if data.get("preset") not in (None, "none"):
            return data
        if scales != EffectScales():
            raise FieldError("effects", "scales a preset, but there is none: set plant.preset")
        return fill(data, _without_preset()) | {"preset": "none"}


@cache
def _without_preset() -> dict[str, Any]:
    """The default of each setting that a preset can change."""
    fields = dict(declarations(PlantSettings))
    defaults = {key: fields[key].default for key in hobby(EffectScales())}
    return defaults | {"inertia_scale": list(defaults["inertia_scale"])}
