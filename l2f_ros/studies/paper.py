"""The paper's flight-test matrix, and the comparison of L1 and learning that it lacks."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import json_ready
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import FRAME_TIME, Request, Switch
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.referee import expected_duration
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.campaign.local import run_locally
from l2f_ros.studies.scoring.summary import summarise, surface_activity, tracking
from l2f_ros.studies.scoring.timeline import Timeline

MATRIX = (
    "nominal",
    "sequential-ndi",
    "sequential-l1",
    "stall-recovery",
    "pitch-unstable-10",
    "pitch-unstable-16",
    "pitch-unstable-30",
    "roll-neutral",
    "roll-unstable",
    "damage",
    "x8",
)
COMPARED = ("x8", "nominal", "pitch-unstable-16", "pitch-unstable-30", "roll-unstable", "damage")
PILOTED = "pitch-unstable-16"
MAX_COMPARED_SEEDS = 5
EARLY_TIME = 10.0  # s
QUIET_FRACTION = 0.7  # of a compared flight, after which its test inputs are off
PILOT_TIME = 15.0  # s
_FADE_TIME = 2.0  # s


@dataclass
class Sortie:
    """One flight of the experiment, and once it is flown its results."""

    kind: str
    """`matrix`, `comparison`, `architecture` or `pilot`."""
    name: str
    scenario: Scenario
    plotted: bool = False
    summary: dict[str, Any] = field(default_factory=dict)
    record: FlightRecord | None = None
    """Kept only if the flight is plotted."""


def plan(names: Sequence[str], seeds: int, values: Mapping[str, Any]) -> list[Sortie]:
    """The flights, on seeds from 0. `values` change every scenario, as `--set` does."""
    sorties = []
    for name in dict.fromkeys(names):
        base = load_scenario(name, values)
        for seed in range(seeds):
            scenario = base.with_values({"seed": seed})
            sorties.append(Sortie("matrix", name, scenario, plotted=seed == 0))
            if name in COMPARED and seed < MAX_COMPARED_SEEDS:
                for l1, learning in itertools.product((True, False), repeat=2):
                    switches = {"l1.enabled": l1, "modeling.enabled": learning}
                    plotted = seed == 0 and name == PILOTED
                    sorties.append(
                        Sortie("comparison", name, scenario.with_values(switches), plotted)
                    )
                as_printed = scenario.with_values({"l1.architecture": "paper"})
                sorties.append(Sortie("architecture", name, as_printed))
        if name == PILOTED:
            card = [{"action": "level", "duration": PILOT_TIME + 1, "pti": True}]
            time = min(PILOT_TIME, base.duration or PILOT_TIME)
            piloted = base.with_values({"plant.pilot": card, "duration": time, "seed": 0})
            sorties.append(Sortie("pilot", name, piloted, plotted=True))
    return sorties


def fly_all(sorties: Sequence[Sortie], workers: int, progress: Callable[[int], None]) -> None:
    """Fly every sortie on local processes, and fill in its results."""
    jobs = (
        {"kind": s.kind, "scenario": s.scenario.model_dump(mode="json"), "plotted": s.plotted}
        for s in sorties
    )
    with contextlib.closing(run_locally(enumerate(jobs), workers, fly_sortie)) as results:
        for done, (index, result) in enumerate(results, start=1):
            sortie = sorties[index]
            if "summary" not in result:
                cause = f"seed {sortie.scenario.seed} could not be flown: {result['reason']}"
                raise InputError(sortie.name, "", cause)
            sortie.summary, sortie.record = result["summary"], result["record"]
            progress(done)


def fly_sortie(job: dict[str, Any]) -> dict[str, Any]:
    """A worker's task.

    Test inputs fade as a model improves, so they would count against a flight that does not
    learn. A comparison is therefore scored early, when all have them, and late, when none has.
    """
    scenario = validate(Scenario, job["scenario"], "scenario")
    record = FlightRecord(scenario)
    try:
        flight = InProcessFlight(scenario, record.add)
    except InputError as error:
        return {"reason": str(error)}
    quiet = QUIET_FRACTION * expected_duration(scenario)
    quiet_frame = (
        round(quiet / FRAME_TIME) if job["kind"] in ("comparison", "architecture") else None
    )
    with contextlib.closing(flight.bridge.vehicle) as vehicle:
        record.vehicle = vehicle.describe()
        while record.outcome is None:
            request = Request(pti=Switch.OFF) if flight.frame == quiet_frame else None
            record.outcome = flight.step(request)
    summary = summarise(record)
    if quiet_frame is not None:
        line = Timeline(record)
        late = line.autonomous & (line.time >= quiet + _FADE_TIME)
        summary["early"] = tracking(line, line.autonomous & line.between(0, EARLY_TIME))
        summary["late"] = tracking(line, late) | surface_activity(line, late)
    return {"summary": json_ready(summary), "record": record if job["plotted"] else None}
