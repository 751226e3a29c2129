"""The notices of a height or a speed that cannot be held, on flights of a point mass."""

from dataclasses import replace

import numpy as np
import pytest
from point_mass import PointMass, averaged

from l2f_ros.core.signals import FRAME_TIME, RateCommand
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.shortfall import ShortfallMonitor
from l2f_ros.supervision.supervisor import Supervisor


def notices(plant, seconds, **options):
    """Each notice, with the height that had been gained by then."""
    flight, monitor = plant.fly(seconds, **options), ShortfallMonitor(plant.aircraft)
    said = ((monitor.step(s, flight.guidance[s.frame]), s.frame) for s in averaged(flight.states))
    return {text: flight.height[frame] for text, frame in said if text}


def test_sinking_at_full_throttle_is_told_before_ten_metres_are_lost():
    found = notices(PointMass(power=0.3, downdraught=(1, 3.0)), 16)
    assert found["Cannot hold height at full throttle: too low"] > -10


def test_an_updraught_that_idle_cannot_beat_is_told():
    found = notices(PointMass(glide_ratio=25, downdraught=(1, -4.0)), 24)
    assert found["Cannot hold height at idle throttle: too high"] < 10


def test_a_climb_that_never_starts_is_told():
    assert any("too low" in text for text in notices(PointMass(power=0.13), 24, altitude=150))


@pytest.mark.parametrize(
    ("depth", "seconds", "told"), [(8.8, 3, False), (8.8, 8, True), (11, 3, True)]
)
def test_with_throttle_to_spare_an_error_is_told_if_it_lasts_or_is_large(depth, seconds, told):
    flight = PointMass().fly(12)
    monitor, said = ShortfallMonitor(PointMass().aircraft), set()
    for state in averaged(flight.states):
        time, guidance = state.frame * FRAME_TIME, flight.guidance[state.frame]
        sunk = np.interp(time, (0, 2, seconds, seconds + 4), (0, depth, depth, 0))
        sunken = replace(state, position=(0.0, 0.0, sunk - guidance.altitude))
        said.add(monitor.step(sunken, guidance))
    assert ("Cannot hold height: too low" in said) == told


def test_a_speed_that_cannot_be_reached_is_told_with_the_one_that_is():
    (text,) = notices(PointMass(power=0.3), 30, airspeed=25)
    assert text.startswith("Cannot hold 25 m/s at full throttle: 20.")
    assert len(text) <= 50


@pytest.mark.parametrize(
    "options",
    [
        {"altitude": 180},
        {"altitude": 40, "airspeed": 25},
        {"guide": lambda guidance: replace(guidance, fixed_throttle=True)},
    ],
)
def test_a_new_height_or_speed_that_is_being_met_or_a_glide_is_not(options):
    assert not notices(PointMass(power=0.6, gusts=1), 20, **options)


def test_the_supervisor_gives_the_notice():
    plant = PointMass(power=0.3, downdraught=(1, 3.0))
    flight = plant.fly(16)
    supervisor = Supervisor(plant.aircraft, SupervisorSettings(mode="autonomous"))
    said = set()
    for state, guidance in zip(flight.states, flight.guidance, strict=True):
        command = RateCommand(state.frame, attitude_command=state.attitude, throttle=1.0)
        command.effectiveness = (9.0, 0.0, 0.0, 0.0, -9.0, 0.0, 0.0, 0.0, -9.0)
        state.surfaces = (0.0, 0.0, 0.0)
        said.add(supervisor.step(state, command, guidance=guidance)[1].notice)
    assert "Cannot hold height at full throttle: too low" in said
