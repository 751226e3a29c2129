"""The preset `hobby`, and how it combines with settings that are given outright."""

from __future__ import annotations

from collections.abc import Mapping
from math import radians
from typing import Any

from l2f_ros.core.parameters import Settings, parameter

_FASTEST_SERVO = 0.005, 100.0  # lag in s and rate in rad/s: the limits of the settings


def _scale() -> Any:
    return parameter(
        None, "", "Factor on that effect of hobby, as docs/hobby.md lists it.", ge=0, le=100
    )


class EffectScales(Settings):
    """Factors on the preset's effects: 0 is none of it, and 1 is typical."""

    all: float = parameter(1.0, "", "The factor on each effect that has no own.", ge=0, le=100)
    wind: float | None = _scale()
    turbulence: float | None = _scale()
    delay: float | None = _scale()
    jitter: float | None = _scale()
    servo_lag: float | None = _scale()
    servo_slew: float | None = _scale()
    backlash: float | None = _scale()
    deadband: float | None = _scale()
    resolution: float | None = _scale()
    trim_error: float | None = _scale()
    linkage: float | None = _scale()
    blowback: float | None = _scale()
    gyro_vibration: float | None = _scale()
    accelerometer_vibration: float | None = _scale()
    bending: float | None = _scale()
    imu_tilt: float | None = _scale()
    imu_offset: float | None = _scale()
    navigation_lag: float | None = _scale()
    heading_error: float | None = _scale()
    pitot_error: float | None = _scale()
    pitot_lag: float | None = _scale()
    propeller: float | None = _scale()
    mass_error: float | None = _scale()
    inertia_error: float | None = _scale()


def hobby(scales: EffectScales) -> dict[str, Any]:
    """The settings of an ordinary model aircraft with PX4's sensors, by key below `plant`."""
    k = {name: scales.all if scale is None else scale for name, scale in scales}
    least_lag, most_rate = _FASTEST_SERVO
    return {
        "weather.wind_speed": 5.0 * k["wind"],
        "weather.turbulence": k["turbulence"],
        "delay": 0.04 * k["delay"],
        "jitter": 0.01 * k["jitter"],
        "servos.lag": max(0.06 * k["servo_lag"], least_lag),
        "servos.order": 2,
        "servos.rate": 1 / max(0.25 * k["servo_slew"], 1 / most_rate),
        "servos.backlash": radians(1) * k["backlash"],
        "servos.deadband": radians(0.2) * k["deadband"],
        "servos.resolution": radians(0.1) * k["resolution"],
        "servos.trim_error": radians(1.5) * k["trim_error"],
        "servos.linkage": 1 - 0.1 * k["linkage"],
        "servos.blowback": 0.1 * k["blowback"],
        "sensors.vanes": False,
        "sensors.surfaces": False,
        "sensors.airspeed_rate": 10.0,
        "sensors.gyro_vibration": 0.03 * k["gyro_vibration"],
        "sensors.accelerometer_vibration": 1.5 * k["accelerometer_vibration"],
        "sensors.bending": 0.1 * k["bending"],
        "sensors.imu_tilt": radians(2) * k["imu_tilt"],
        "sensors.imu_offset": 0.05 * k["imu_offset"],
        "sensors.navigation_lag": 0.02 * k["navigation_lag"],
        "sensors.heading_error": radians(5) * k["heading_error"],
        "sensors.pitot_scale": 1 + 0.05 * k["pitot_error"],
        "sensors.pitot_lag": 0.1 * k["pitot_lag"],
        "propeller": k["propeller"],
        "mass_scale": 1 / (1 + 0.03 * k["mass_error"]),
        "inertia_scale": [1 / (1 + 0.2 * k["inertia_error"])] * 3,
    }


def fill(plant: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The plant's data with `values` under each key that was not given outright.

    A saved scenario holds every setting, so `derived` keeps those that were filled in. One that
    no longer has the value kept there has been changed since, and so counts as given.
    """
    data = {key: dict(part) if isinstance(part, Mapping) else part for key, part in plant.items()}
    before, derived = data.get("derived", {}), {}
    if not isinstance(before, dict):
        return data
    for key, value in values.items():
        group, _, name = key.rpartition(".")
        section = data.setdefault(group, {}) if group else data
        if isinstance(section, Settings):
            section = data[group] = section.model_dump(exclude_unset=True)
        if isinstance(section, dict) and (
            name not in section or (key in before and _is_same(section[name], before[key]))
        ):
            section[name] = derived[key] = value
    return data | {"derived": derived}


def mark_as_given(scenario: dict[str, Any], key: str) -> None:
    """Note in a scenario's data that the dotted `key` was set, so that no preset changes it."""
    plant = scenario.get("plant")
    if isinstance(plant, dict) and isinstance(plant.get("derived"), dict):
        plant["derived"] = {
            name: value
            for name, value in plant["derived"].items()
            if not f"plant.{name}.".startswith(f"{key}.") and not key.startswith(f"plant.{name}.")
        }


def _is_same(value: Any, kept: Any) -> bool:
    value = list(value) if isinstance(value, tuple) else value
    return isinstance(value, bool) == isinstance(kept, bool) and bool(value == kept)
