import numpy as np
import pytest

from l2f_ros.bags.parameter_changes import changed
from l2f_ros.core.errors import InputError
from l2f_ros.core.fences import FENCE_MARGIN, Fence
from l2f_ros.guidance import clearance
from l2f_ros.guidance.course import Course
from l2f_ros.guidance.settings import GuidanceSettings
from l2f_ros.scenario import load_scenario


def test_the_search_agrees_with_the_supervisors_clearance_all_along_the_course():
    random, aircraft, verdicts = np.random.default_rng(0), load_scenario("x8").aircraft, set()
    for trial in range(60):
        waypoints = random.uniform(-200, 200, (1 + trial % 5, 2)).tolist()
        segments = Course(aircraft, GuidanceSettings(waypoints=waypoints)).segments
        inclusion = bool(trial % 2)
        size, centre = (600, 0) if inclusion else (60, random.uniform(-200, 200, 2))
        turns = np.exp(1j * np.linspace(0, 2 * np.pi, 8)[:-1] * random.choice([-1, 1]))
        corners = random.uniform(0.3, 1, (7, 1)) * size * np.c_[turns.real, turns.imag] + centre
        shape = {"points": corners.tolist()} if trial % 3 else {"points": [(9, 9)], "radius": size}
        fence = Fence(inclusion=inclusion, **shape)
        least = min(fence.clearance(*s.point(x)) for s in segments for x in np.arange(0, s.length))
        breach = clearance.first_breach(segments, [fence])
        if breach is None:
            assert least > 0.75 * FENCE_MARGIN
        else:
            assert fence.clearance(*breach[1]) < FENCE_MARGIN
        verdicts.add((inclusion, breach is None))
    assert len(verdicts) == 4


def test_a_change_in_flight_is_held_against_the_fences_only_if_it_moves_the_course(monkeypatch):
    fence = {"points": [[0, 0]], "radius": 300}
    values = {"guidance.waypoints": [[0, 0]], "supervisor.plan_fences": [fence]}
    scenario = load_scenario("x8", values)
    with monkeypatch.context() as patch:
        patch.setattr(clearance, "_clearances", None)
        assert changed(scenario, {"guidance.altitude": 90}, "").guidance.altitude == 90
        assert changed(scenario, {"pti.strength": 0.5}, "").pti.strength == 0.5
    with pytest.raises(InputError, match="clear of this fence"):
        changed(scenario, {"guidance.turn_radius": 295}, "")
    with pytest.raises(InputError, match=r"pti\.strength: should be"):
        changed(scenario, {"pti.strength": -1}, "")
