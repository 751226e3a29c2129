"""A learned model as a scenario's plant. It is converted here, since the simulator cannot."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.own_plant import OWN


def with_learned_plant(scenario: Scenario) -> Scenario:
    """The scenario, in which a learned `plant.source` has become a JSBSim aircraft."""
    source = scenario.plant.source
    if source is None or not source.awaits_conversion:
        return scenario
    path = Path(source.path)
    files = _converted(path, scenario.aircraft, _version(path))
    return scenario.with_values({"plant.source.files": files}, path)


def _version(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


@lru_cache(maxsize=16)  # a campaign draws the same few again and again
def _converted(path: Path, aircraft: Aircraft, version: int | None) -> dict[str, str]:
    """The servos are left out: they are the scenario's, which its autopilot is tuned for."""
    from l2f_ros.analysis.export.files import require_identified
    from l2f_ros.analysis.export.jsbsim import jsbsim_files
    from l2f_ros.analysis.identification.learned import load_learned
    from l2f_ros.logs.formats.detect import is_bag

    is_model = path.suffix.lower() == ".json" or path.is_dir()
    if not (is_model or is_bag(path)):
        cause = (
            "is not AVL's ST or SB listing, XFLR5's log, a model file or a flight. "
            "From an autopilot's log, l2f identify --out DIR makes a model file"
        )
        raise InputError(path, "", cause)
    learned = load_learned(path, None if is_bag(path) else aircraft)
    require_identified(learned)
    if set(learned.aircraft.effector_names) != set(aircraft.effector_names):
        had, has = (", ".join(each.effector_names) for each in (learned.aircraft, aircraft))
        cause = f"was learned with the effectors {had}, but the aircraft has {has}"
        raise InputError(path, "", cause)
    for note in learned.notes:
        warnings.warn(InputWarning(path, "", note), stacklevel=2)
    files = jsbsim_files(replace(learned, model=replace(learned.model, servo=(0.0, 0.0))), OWN)
    return {name: text for name, text in files.items() if name.endswith(".xml")}
