"""Parameters of the simulated aircraft and its world. No component sees them."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from l2f_ros.core.parameters import REQUIRED, Settings, group, parameter

Scale = Annotated[float, Field(ge=0.3, le=3)]


class Servos(Settings):
    """Every surface's servo."""

    lag: float = parameter(0.03, "s", "First-order time constant.", ge=0.005, le=0.5)
    rate: float = parameter(5.0, "rad/s", "Rate limit.", gt=0, le=100)
    reversed: tuple[str, ...] = parameter((), "", "Effectors that are wired backwards.")


class Sensors(Settings):
    """What is measured, and how well."""

    noise: float = parameter(1.0, "", "Factor on every sensor's noise and bias.", ge=0, le=20)
    vanes: bool = parameter(True, "", "Whether alpha and beta are measured.")
    surfaces: bool = parameter(True, "", "Whether surface positions are measured.")
    airspeed_rate: float = parameter(50.0, "Hz", "Rate of the airspeed sensor.", gt=0, le=50)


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
    """Steady wind and Dryden turbulence."""

    wind_speed: float = parameter(3.0, "m/s", "Steady wind.", ge=0, le=40)
    wind_from: float | None = parameter(None, "rad", "Where it blows from; by default, seeded.")
    turbulence: float = parameter(
        1.0, "", "MIL-F-8785C intensity: 0 none, 1 light, 2 moderate, 3 severe.", ge=0, le=3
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


class PlantSettings(Settings):
    """The simulator."""

    model: str = parameter("e1", "", "A shipped model, a stock JSBSim model, or a model's folder.")
    airspeed: float | None = parameter(None, "m/s", "At the start; by default, cruise.", gt=0)
    altitude: float | None = parameter(
        None, "m", "At the start; by default, by size.", gt=0, le=1e4
    )
    static_margin: float | None = parameter(
        None,
        "chord",
        "E1: reached by hidden feedback of alpha to the left elevator.",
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
    end_on_hand_back: bool = parameter(True, "", "Turn off to fly on with a joystick.")
    servos: Servos = group(Servos, "Servos.")
    sensors: Sensors = group(Sensors, "Sensors.")
    weather: Weather = group(Weather, "Weather.")
    damage: Damage | None = parameter(None, "", "E1: damage in flight.")
    faults: tuple[Fault, ...] = parameter((), "", "Sensor failures.", max_length=100)
    pilot: tuple[Manoeuvre, ...] = parameter(
        (), "", "The pilot model's test card. The autopilot flies after it.", max_length=100
    )
