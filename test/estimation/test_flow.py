import math

import numpy as np
import pytest

from l2f_ros.core.signals import Channel

VANES = ("alpha", "beta")


@pytest.mark.parametrize(("name", "most"), [("alpha", 0.01), ("beta", 0.0088)])
def test_flow_angles_follow_gusts(flight, name, most):
    """The bounds are in radians, about a third of what each angle changes by in 0.2 s."""
    states = flight.estimate(flight.readings(without=VANES))[100:]
    assert states[0].estimated == Channel.ALPHA | Channel.BETA

    def changes(values):
        return values[10:] - values[:-10]

    truth = changes(flight.column(flight.states[100:], name))
    assert changes(flight.error(states, name)).std() < most < 0.4 * truth.std()
    assert np.polyfit(truth, changes(flight.column(states, name)), 1)[0] == pytest.approx(1, 0.15)
    assert abs(flight.error(states, name).mean()) < 0.03


def test_they_are_usable_from_the_first_frame(flight):
    states = flight.estimate(flight.readings(without=VANES)[:25])
    assert max(np.abs(flight.error(states, name)).max() for name in VANES) < 0.05


@pytest.mark.parametrize("without", [(), VANES])
def test_the_wind_is_found(flight, without):
    north, east, _ = flight.estimate(flight.readings(without=without))[-1].wind
    assert math.dist((north, east), (-6 * math.cos(1), -6 * math.sin(1))) < 1.5


def test_heavy_noise_is_filtered(flight):
    readings = flight.readings(without=VANES)
    random = np.random.default_rng(0)
    for raw in readings:
        raw.acceleration = tuple((raw.acceleration + 1.5 * random.standard_normal(3)).tolist())
    # Straight from the side force, the noise would be 0.12 rad.
    assert flight.error(flight.estimate(readings)[200:], "beta").std() < 0.04


def test_no_ground_velocity_is_needed(flight):
    states = flight.estimate(flight.readings(without=(*VANES, "velocity", "position")))
    assert flight.error(states[100:], "alpha").std() < 0.012
    assert flight.error(states[100:], "beta").std() < 0.015
