"""The figures of a point mass whose polar and thrust are known, through tilted sensors."""

import dataclasses

import numpy as np
import pytest
from sawtooth import AIRCRAFT, CARD, LOADING, Plane

from l2f_ros.analysis.performance.document import performance_entries, performance_lines
from l2f_ros.analysis.performance.fit import measure_performance
from l2f_ros.analysis.performance.model import Performance, Steady
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import Channel

SPEEDS = np.linspace(12, 27, 200)


def figures(log, aircraft=AIRCRAFT):
    entries = performance_entries(measure_performance([log], aircraft), aircraft)
    return entries["performance"], entries["performance_unmeasured"]


def truth(plane):
    return {
        "best_glide_ratio": (1 / np.tan(np.arcsin(-plane.slope(SPEEDS, 0)))).max(),
        "least_sink_rate": (-SPEEDS * plane.slope(SPEEDS, 0)).min(),
        "best_climb_rate": (SPEEDS * plane.slope(SPEEDS, 1)).max(),
        "trim_throttle": plane.trim(17),
        "full_thrust": plane.thrust(17, 1) * AIRCRAFT.mass * 9.80665,
    }


@pytest.mark.parametrize(("oswald", "tone"), [(0.65, 0.0), (0.45, 1.5)])
def test_calm_air_gives_the_truth_whatever_theory_expects_or_the_motor_shakes(oswald, tone):
    plane = Plane(oswald)
    found, lacking = figures(plane.log(tone=tone))
    for name, value in truth(plane).items():
        assert found[name]["value"] == pytest.approx(value, rel=0.08), name
        assert found[name]["value"] == pytest.approx(value, abs=2.5 * found[name]["sigma"]), name
    assert list(lacking) == ["stall_speed"]
    assert found["least_sink_rate"]["at_limit"]
    assert found["least_sink_speed"]["value"] == pytest.approx(12)
    trims, polar = found["trim_throttles"], found["drag_polar"]
    assert trims["values"] == pytest.approx(list(map(plane.trim, trims["airspeeds"])), abs=0.02)
    drags = plane.drag(np.array(polar["airspeeds"])) * polar["lift_coefficients"]
    assert polar["values"] == pytest.approx(drags, rel=0.08)


def test_the_bounds_hold_the_truth_in_gusts_and_are_no_wider_than_they_need_be():
    plane, errors = Plane(0.7), []
    for seed in range(6):
        found, _ = figures(plane.log(gusts=0.8, seed=seed))
        errors += [(found[k]["value"] - v) / found[k]["sigma"] for k, v in truth(plane).items()]
    assert np.abs(errors).max() < 3
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_what_was_not_flown_is_absent_with_its_reason():
    found, lacking = figures(Plane().log([(17, 0.5), (17, 0.58)] * 2))
    assert set(found) == {"trim_throttle", "trim_throttles"}
    assert found["trim_throttle"]["value"] == pytest.approx(Plane().trim(17), abs=0.02)
    assert lacking["best_glide_ratio"] == "it needs a glide at idle"
    assert performance_lines({"performance": found, "performance_unmeasured": lacking}) == []


def test_a_fast_glide_does_not_give_the_best_one():
    found, lacking = figures(Plane().log([(speed, 0) for speed in (22, 26, 21, 25)]))
    assert "sink_rates" in found
    assert "which was not flown" in lacking["best_glide_ratio"]


def test_a_log_without_a_throttle_serves_only_for_a_glider():
    log = Plane().log([(speed, 0) for speed, _ in CARD])
    log.segments = [dataclasses.replace(log.segments[0], throttle=None)]
    found, lacking = figures(log)
    assert not found
    assert "powered: false" in lacking["least_sink_rate"]
    found, lacking = figures(log, AIRCRAFT.model_copy(update={"powered": False}))
    assert found["best_glide_ratio"]["value"] == pytest.approx(9.46, rel=0.05)
    assert list(lacking) == ["stall_speed"]


def test_flight_under_an_autopilot_that_is_not_heard_is_no_glide():
    log = Plane().log([(17, 1.0), (17, 0.55), (17, 0.6)])
    (segment,) = log.segments
    unheard = segment.time < 15
    segment.throttle[unheard], segment.faulty[unheard] = 0.0, Channel.SURFACES
    found, lacking = figures(log)
    assert found["trim_throttle"]["value"] == pytest.approx(Plane().trim(17), abs=0.02)
    assert lacking["best_glide_ratio"] == "it needs a glide at idle"


def test_a_fit_that_does_not_sink_at_idle_gives_no_glide_ratio():
    fit = measure_performance([Plane().log(CARD[:8])], AIRCRAFT)
    pulled = fit.model_copy(update={"values": (-0.1, *fit.values[1:])})
    found, lacking = performance_entries(pulled, AIRCRAFT).values()
    assert not found.keys() & {"best_glide_ratio", "least_sink_rate", "drag_polar"}
    assert "hardly sank" in lacking["best_glide_ratio"]


def test_the_stall_is_given_only_where_the_wing_had_no_more_lift():
    slowing = [*CARD, (12, 0), (10, 0), (14, 0)]
    assert "stall_speed" not in figures(Plane().log(slowing, gusts=0.5))[0]
    stall = figures(Plane(most_lift=0.96).log(slowing, gusts=0.5))[0]["stall_speed"]
    assert stall["value"] == pytest.approx(np.sqrt(LOADING / 0.96), abs=stall["sigma"])


def test_the_stick_at_its_stop_is_a_stall_but_only_at_the_greatest_lift():
    log = Plane().log([*CARD, (12, 0), (10, 0), (14, 0)], gusts=0.5)
    (segment,), stop = log.segments, AIRCRAFT.effectors[1].min
    segment.surfaces[:, 1] = stop * (segment.airspeed > 20)
    assert "stall_speed" not in figures(log)[0]
    segment.surfaces[:, 1] = stop * (segment.airspeed < 10.8)
    assert figures(log)[0]["stall_speed"]["value"] == pytest.approx(10.2, abs=0.4)


def test_a_corrected_wing_area_changes_the_coefficients_and_no_rate():
    fit = measure_performance([Plane().log(CARD[:8])], AIRCRAFT)
    other = fit.rescaled(1.3)
    assert Steady(other).climb(15, 0) == pytest.approx(Steady(fit).climb(15, 0))
    assert other.values[0] == pytest.approx(1.3 * fit.values[0])
    with pytest.raises(InputError, match="values: should hold 9 numbers"):
        validate(Performance, fit.model_dump() | {"values": [1.0]}, "model.json")
