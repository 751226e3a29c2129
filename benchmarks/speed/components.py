"""The speed of what needs no ROS: modeling, and a campaign."""

from __future__ import annotations

import dataclasses
import itertools
import statistics
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.speed.baseline import REFERENCE_STEP, reference_step
from benchmarks.speed.rows import Row, ratio
from l2f_ros.core.signals import FRAME_TIME, State
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.pool import Pool
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.campaign.local import run_locally
from l2f_ros.studies.campaign.plan import load_plan

SCENARIO = "pitch-unstable-16"
CANDIDATES = 50


def _with_candidates(scenario: Scenario, count: int) -> Scenario:
    """The scenario with products added to its pool, until each coefficient has `count` terms."""
    names = ("alpha", "beta", "p", "q", "r")
    extra = ["*".join(term) for term in itertools.combinations_with_replacement(names, 3)]
    for number in range(len(extra) + 1):
        wider = scenario.with_values({"modeling.extra_terms": extra[:number]})
        pool = Pool(wider.aircraft, wider.modeling)
        if min(sum(term is not None for term in terms) for terms in pool.terms) >= count:
            return wider
    raise RuntimeError(f"the pool cannot be widened to {count} candidates")


def modeling(seconds: float) -> Iterator[Row]:
    """The cost of a sample over a flight, and over the last of ten such flights in a row."""
    scenario = load_scenario(SCENARIO, {"laps": 0, "duration": seconds})
    states: list[State] = []

    def keep(topic: str, signal: Any) -> None:
        if topic == "state":
            states.append(signal)

    InProcessFlight(scenario, keep).run()
    wider = _with_candidates(scenario, CANDIDATES)
    learner = Learner(wider.aircraft, wider.modeling)
    costs = []
    for repeat in range(10):
        shifted = [dataclasses.replace(s, frame=s.frame + repeat * len(states)) for s in states]
        start = time.process_time()
        for state in shifted:
            learner.step(state)
        costs.append((time.process_time() - start) / len(states))
    cost = statistics.mean(costs)
    detail = f"six coefficients, {CANDIDATES} candidates or more each: {cost * 1e6:.0f} µs a sample"
    against = "a sample costs " + ratio(cost, reference_step(), REFERENCE_STEP)
    yield Row("Modeling", FRAME_TIME / cost, "times real time", 100, detail=detail, ratio=against)
    detail = (
        f"{costs[0] * 1e6:.0f} µs over {seconds:g} s, {cost * 1e6:.0f} µs over {10 * seconds:g} s"
    )
    yield Row(
        "Modeling at ten times the length",
        cost / costs[0],
        "times the cost",
        most=1.2,
        detail=detail,
        ratio=ratio(cost, costs[0], "the short flight"),
    )


def campaign(flights: int) -> Iterator[Row]:
    """The same flights on one worker and on two, start-up included."""
    plan = load_plan("e1-robustness", flights)
    jobs = [(row, plan.flight_scenario(row).model_dump(mode="json")) for row in range(flights)]
    times = []
    for workers in (1, 2):
        start = time.perf_counter()
        if len(list(run_locally(iter(jobs), workers))) != flights:
            raise RuntimeError("the campaign lost a flight")
        times.append(time.perf_counter() - start)
    detail = f"{flights} flights: {times[0]:.1f} s, then {times[1]:.1f} s"
    rate, against = times[0] / times[1], ratio(*times, "one worker's speed")
    yield Row("Campaign on two workers", rate, "times one", 1.8, detail=detail, ratio=against)
