"""Where each released module and name is now, and the import hook that leads there.

All paths are relative to `l2f_ros`. A name that is no longer used lives on in `_retired`.
"""

from __future__ import annotations

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

MODULES = {
    "aircraft": "core.aircraft",
    "airframe_estimates": "core.airframe_estimates",
    "analysis.flight": "_retired.flight_certificate",
    "campaign.report": "reports.campaign",
    "cdr": "wire.cdr",
    "control.moments": "_retired.moments",
    "display": "wire.display",
    "errors": "core.errors",
    "estimation.force_filter": "_retired.force_filter",
    "filters": "core.filters",
    "frames": "core.frames",
    "logs.bag": "bags.flight",
    "logs.bag_mcap": "bags.mcap",
    "logs.bag_metadata": "bags.metadata",
    "logs.bag_reader": "bags.reader",
    "logs.bag_types": "bags.definitions",
    "logs.bag_writer": "bags.writer",
    "logs.flight_info": "bags.flight_info",
    "logs.model_file": "modeling.model_file",
    "logs.spectrum": "excitation.spectrum",
    "messages": "wire.messages",
    "missions": "guidance.missions",
    "modeling.change": "_retired.modeling.change",
    "modeling.conditions": "_retired.modeling.conditions",
    "modeling.covariance": "_retired.modeling.covariance",
    "modeling.factor": "_retired.modeling.factor",
    "modeling.fit": "_retired.modeling.fit",
    "modeling.gates": "_retired.modeling.gates",
    "modeling.instruments": "_retired.modeling.instruments",
    "modeling.linearisation": "_retired.modeling.linearisation",
    "modeling.publication": "_retired.modeling.publication",
    "modeling.regression": "_retired.modeling.regression",
    "modeling.selection": "_retired.modeling.selection",
    "modeling.sensor_errors": "_retired.modeling.sensor_errors",
    "nodes.base": "runtime.base",
    "nodes.description": "runtime.description",
    "nodes.graph": "runtime.graph",
    "nodes.inputs": "runtime.inputs",
    "nodes.interfaces": "runtime.interfaces",
    "nodes.latency": "runtime.latency",
    "nodes.launching": "runtime.launching",
    "nodes.lifetime": "runtime.lifetime",
    "nodes.loop": "runtime.loop",
    "nodes.network": "runtime.network",
    "nodes.reference": "runtime.reference",
    "nodes.ros_parameters": "runtime.ros_parameters",
    "nodes.roster": "runtime.roster",
    "nodes.scheduling": "runtime.scheduling",
    "nodes.settings": "runtime.settings",
    "nodes.source": "runtime.source",
    "nodes.watchdog": "runtime.watchdog",
    "parameters": "core.parameters",
    "reports.output": "core.output",
    "resources": "core.resources",
    "signals": "core.signals",
    "sim.convergence": "scoring.convergence",
    "sim.paper": "campaign.paper",
    "sim.record": "bags.record",
    "sim.replay": "replay",
    "sim.schedule": "bags.schedule",
    "sim.scoring": "scoring.summary",
    "sim.timeline": "scoring.timeline",
    "vehicles.jsbsim.settings": "scenario.plant",
    "vehicles.px4.settings": "scenario.px4",
    "yaml_files": "core.yaml_files",
}
"""A released module, and the module that it is now."""

NAMES = {
    "_retired.moments": {"is_usable": "control._inversion:is_usable"},
    "control.gains": {
        "GainSchedule": "_retired.gains:GainSchedule",
        "bandwidth_range": "_retired.gains:bandwidth_range",
        "filter_bandwidth": "_retired.gains:filter_bandwidth",
        "frequency_ceiling": "_retired.gains:frequency_ceiling",
        "spare_lag": "_retired.gains:spare_lag",
    },
    "_retired.flight_certificate": {
        "COVERS": "analysis._flight_certificate:COVERS",
        "DOES_NOT_COVER": "analysis._flight_certificate:DOES_NOT_COVER",
        "check_switching": "analysis._governed:check_switching",
        "lyapunov_matrix": "analysis._governed:lyapunov_matrix",
    },
    "campaign.run": {"write_results": "reports._campaign_files:write_results"},
    "estimation.flow": {"FlowEstimator": "_retired.flow:FlowEstimator"},
    "identification.prediction": {"predict": "_retired.modeling.prediction:predict"},
    "modeling.weighting": {
        name: f"_retired.modeling.weighting:{name}"
        for name in ("GUSTS", "MAX_ROWS", "Weighting", "shapes")
    },
    "runtime.watchdog": {"GRACE": "runtime.watchdog:REPLY_TIMEOUT"},
}
"""For a module of today, each released name that has left it, and where that is as module:name."""

_ROOT = "l2f_ros."


class _Alias:
    """Loads a released path as the very module that it has become."""

    def __init__(self, target: str) -> None:
        self._target = target

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._target)

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        run = f"__import__('runpy').run_module({self._target!r}, run_name='__main__')"
        return compile(run, name, "exec")


class _WithMovedNames(SourceFileLoader):
    """Loads a module as usual, and lets it find the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        moved = NAMES[self.name.removeprefix(_ROOT)]

        def find(name: str) -> Any:
            if name not in moved:
                raise AttributeError(f"module '{self.name}' has no attribute '{name}'")
            path, attribute = moved[name].split(":")
            return getattr(importlib.import_module(_ROOT + path), attribute)

        vars(module)["__getattr__"] = find


class Finder:
    """An entry of `sys.meta_path` that serves the two tables."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """The spec of a module in either table. Any other is left to Python."""
        key = name.removeprefix(_ROOT) if name.startswith(_ROOT) else None
        if key in MODULES:
            alias: Any = _Alias(_ROOT + MODULES[key])
            return importlib.util.spec_from_loader(name, alias)
        spec = PathFinder.find_spec(name, path) if key in NAMES else None
        if spec is not None and spec.origin is not None:
            spec.loader = _WithMovedNames(name, spec.origin)
        return spec
