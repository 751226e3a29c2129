"""A flight's time series as columns for CSV, in SI units and radians."""

from __future__ import annotations

import numpy as np

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import COEFFICIENTS, Array, Mode
from l2f_ros.dynamics.axes import AXES
from l2f_ros.reports.page import Columns
from l2f_ros.studies.scoring.convergence import history
from l2f_ros.studies.scoring.dynamics import margin_history
from l2f_ros.studies.scoring.timeline import MODE_NAMES, Timeline

_MOTION = {
    "position": (("north", "east", "down"), "m"),
    "velocity": (("v_north", "v_east", "v_down"), "m/s"),
    "attitude": (AXES, "rad"),
    "rates": (("p", "q", "r"), "rad/s"),
}
_SCALARS = (
    ("state", "airspeed", "airspeed [m/s]"),
    ("state", "density", "density [kg/m^3]"),
    ("state", "alpha", "alpha [rad]"),
    ("state", "beta", "beta [rad]"),
    ("state", "throttle", "throttle"),
    ("guidance", "course", "wanted course [rad]"),
    ("guidance", "altitude", "wanted altitude [m]"),
    ("guidance", "airspeed", "wanted airspeed [m/s]"),
    ("guidance", "cross_track", "cross-track error [m]"),
)


def flight_columns(line: Timeline) -> Columns:
    """One row for each frame. What is wanted or commanded is given only in Control."""
    columns: dict[str, Array] = {}

    def add(template: str, names: tuple[str, ...], values: Array) -> None:
        columns.update(zip(map(template.format, names), values.T, strict=True))

    def in_control(topic: str, field: str, width: int = 3) -> Array:
        return np.where(line.autonomous[:, None], line.signal(topic, field, width), np.nan)

    for field, (names, unit) in _MOTION.items():
        add(f"{{}} [{unit}]", names, line.signal("state", field, 3))
    add("{} [m/s^2]", ("ax", "ay", "az"), line.signal("state", "acceleration", 3))
    add("{} [rad]", line.effectors, line.signal("state", "surfaces", len(line.effectors)))
    for topic, field, name in _SCALARS:
        columns[name] = np.where(
            line.autonomous | (topic == "state"), line.signal(topic, field), np.nan
        )
    add(
        "wanted {} [rad]", ("roll", "pitch", "beta"), in_control("rate_command", "attitude_command")
    )
    add("wanted {} [rad/s]", ("p", "q", "r"), in_control("rate_command", "rate_command"))
    add(
        "commanded {} [rad]",
        line.effectors,
        in_control("actuators", "surfaces", len(line.effectors)),
    )
    add("adaptive command in {} [rad/s^2]", AXES, in_control("adaptation", "command"))
    kinds = "gain margin [dB]", "phase margin [rad]", "delay margin [s]"
    for kind, values in zip(kinds, margin_history(line), strict=True):
        add(f"{{}} {kind}", AXES, np.where(line.autonomous[:, None], values, np.nan))
    for field, (names, unit) in _MOTION.items() if line.has_truth else ():
        add(f"true {{}} [{unit}]", names, line.signal("truth", field, 3))
    modes = [MODE_NAMES.get(mode, MODE_NAMES[Mode.SAFETY]) for mode in line.mode.tolist()]
    return {"time [s]": line.time.round(6), "mode": modes, **columns}


def model_columns(record: FlightRecord) -> Columns:
    """One row for each update of the model. A derivative that was not identified is left empty."""
    columns: dict[str, Array] = {}
    for coefficient in COEFFICIENTS:
        for variable in record.model.variables if record.model else ():
            past = history(record, coefficient, variable)
            columns.setdefault("time [s]", past.time.round(6))
            columns[past.name] = np.where(past.identified, past.value, np.nan)
            columns[f"{past.name} standard error"] = np.where(past.identified, past.sigma, np.nan)
    return columns
