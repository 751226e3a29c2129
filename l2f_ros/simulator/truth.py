"""The derivatives that a perfect estimator would find, given what it is told."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from l2f_ros.core.signals import COEFFICIENTS, Array
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.body import Body

_ROUNDING = 1e-3  # an aircraft file this close to its model means the same


def as_told(body: Body, scenario: Scenario, gains: Sequence[float]) -> dict[str, Any]:
    """The linearisation, with `derivatives` per commanded radian and for the aircraft file.

    `gains` is each surface's deflection over its command. `physical_derivatives` are per
    commanded radian too, but for the true mass and inertia.
    """
    truth = body.linearise()
    per_command = dict(zip(scenario.aircraft.effector_names, gains, strict=True))
    apparent = _apparent_over_true(body.mass_matrix(), scenario)
    for part in filter(None, (truth, truth.get("after_damage"))):
        names = list(part["derivatives"][COEFFICIENTS[0]])
        table = np.array([[part["derivatives"][row][n] for n in names] for row in COEFFICIENTS])
        table *= [per_command.get(name, 1.0) for name in names]
        for key, values in (("physical_derivatives", table), ("derivatives", apparent @ table)):
            rows = [dict(zip(names, row, strict=True)) for row in values.tolist()]
            part[key] = dict(zip(COEFFICIENTS, rows, strict=True))
    for name in ("CL", "CZ") if "lift_curve" in truth else ():
        curve = truth["lift_curve"]
        curve[name] = (apparent[2, 2] * np.array(curve[name])).tolist()
    return truth


def _apparent_over_true(true: Array, scenario: Scenario) -> Array:
    """A flight shows accelerations, which an estimator multiplies by the told mass and inertia."""
    aircraft, plant = scenario.aircraft, scenario.plant
    told = np.zeros((6, 6))
    told[:3, :3], told[3:, 3:] = aircraft.mass * np.eye(3), aircraft.inertia.matrix()
    root = np.sqrt([*[plant.mass_scale] * 3, *plant.inertia_scale])
    meant = told * np.outer(root, root)
    ratio = told @ np.linalg.inv(true)
    if np.allclose(meant @ np.linalg.inv(true), np.eye(6), atol=_ROUNDING):
        ratio = told @ np.linalg.inv(meant) if (root != 1).any() else np.eye(6)
    lengths = np.array([1, 1, 1, aircraft.span, aircraft.chord, aircraft.span])
    return np.asarray(ratio * lengths / lengths[:, None])
