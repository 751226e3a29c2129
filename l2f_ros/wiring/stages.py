"""Which component reads which topic. The nodes, the in-process runner and replay all follow it.

A component's `step` takes its inputs as keyword arguments named after the topics. The trigger
and the `current` inputs belong to the frame in hand. A `previous` input is the newest one of an
earlier frame. An input that has not arrived is None; a component judges staleness by frame.

A component may also have `catch_up()`, for work that the command need not wait for. It is called
once the command has gone out. `step` first does whatever is left, so the results are the same if
it is never called.
"""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from typing import Any

from l2f_ros.core import signals
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.methods import PARTS

TOPICS: dict[str, type] = {
    "state": signals.State,
    "pilot": signals.Pilot,
    "guidance": signals.Guidance,
    "excitation": signals.Excitation,
    "model": signals.Model,
    "rate_command": signals.RateCommand,
    "adaptation": signals.Adaptation,
    "actuators": signals.Actuators,
    "status": signals.Status,
    "truth": signals.Truth,
}


@dataclass(frozen=True)
class Stage:
    """One component, and so one node. Its settings are the scenario's section `name`."""

    name: str
    component: str
    trigger: str
    outputs: tuple[str, ...]
    current: tuple[str, ...] = ()
    previous: tuple[str, ...] = ()
    takes_switches: bool = False
    also_reads: tuple[str, ...] = ()  # other stages, whose settings it is given too

    @property
    def inputs(self) -> tuple[str, ...]:
        """Every input, the trigger first."""
        return self.trigger, *self.current, *self.previous

    def build(self, scenario: Scenario) -> Any:
        """A fresh component: ours, or the class that the scenario names in its place."""
        part = "controller" if self.name == "ndi" else self.name
        if part in PARTS and scenario.methods.name(part):
            from l2f_ros.wiring.methods.parts import build_part

            return build_part(scenario, part)
        if self.name == "ndi" and scenario.methods.own_loop:
            from l2f_ros.wiring.methods.controller import WithoutMargins

            return WithoutMargins(self._build_ours(scenario))
        return self._build_ours(scenario)

    def _build_ours(self, scenario: Scenario) -> Any:
        """It is given the aircraft file and its own settings, and no more."""
        module, name = self.component.split(":")
        kind = getattr(importlib.import_module(module), name)
        extra = (scenario.switches(),) if self.takes_switches else ()
        sections = [getattr(scenario, name) for name in (self.name, *self.also_reads)]
        return kind(scenario.aircraft, *sections, *extra)


def catch_up(component: Any) -> None:
    """Let a component do the work that it has put off, if it is of a kind that does."""
    if work := getattr(component, "catch_up", None):
        work()


STAGES = (
    Stage(
        "ndi",
        "l2f_ros.control.ndi:DynamicInversion",
        trigger="state",
        outputs=("rate_command",),
        previous=("guidance", "model", "status"),
        also_reads=("l1", "estimator", "vehicle"),
    ),
    Stage(
        "l1",
        "l2f_ros.control.augmentation:Augmentation",
        trigger="rate_command",
        outputs=("adaptation",),
    ),
    Stage(
        "supervisor",
        "l2f_ros.supervision.supervisor:Supervisor",
        trigger="state",
        outputs=("actuators", "status"),
        current=("rate_command", "adaptation", "pilot", "request"),
        previous=("excitation", "model", "guidance"),
        takes_switches=True,
    ),
    Stage(
        "guidance",
        "l2f_ros.guidance.follower:PathFollower",
        trigger="state",
        outputs=("guidance",),
        previous=("status",),
    ),
    Stage(
        "pti",
        "l2f_ros.excitation.pti:TestInputs",
        trigger="state",
        outputs=("excitation",),
        previous=("model", "status"),
    ),
    Stage(
        "modeling",
        "l2f_ros.modeling.learner:Learner",
        trigger="state",
        outputs=("model",),
        previous=("status",),
    ),
)
