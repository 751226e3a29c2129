"""Logs that are read without an aircraft file."""

import numpy as np
import pytest
from trainer import AIRCRAFT, csv_text, flight

from l2f_ros.core.errors import InputError
from l2f_ros.dynamics.wing import slowest_flight
from l2f_ros.logs.stand_in import stand_in

GPS, FORCES = "v_north v_east v_down", "ax ay az"


@pytest.mark.parametrize("speed", [8, 17, 70, 300])
def test_the_stand_in_flies_at_the_speeds_of_the_flight_and_not_of_the_wait(speed):
    aircraft = stand_in(np.append(np.zeros(900), np.full(100, speed)))
    assert slowest_flight(aircraft, 1.225) == pytest.approx(0.35 * speed, rel=0.02)
    assert not aircraft.effectors


def test_a_log_is_read_as_with_its_aircraft(read_log):
    own, other = (read_log(csv_text(flight()), None, each) for each in (AIRCRAFT, None))
    assert own.stand_in is None
    assert other.stand_in.mass == pytest.approx(AIRCRAFT.mass, rel=0.5)
    assert (other.effectors, other.notes) == (own.effectors, own.notes)
    for name in ("rates", "airspeed", "commands"):
        assert getattr(other.segments[0], name) == pytest.approx(getattr(own.segments[0], name))


def test_only_the_checks_that_need_no_aircraft_refuse(read_log):
    channels = flight(GPS)
    assert read_log(csv_text(channels | {"elevator": channels["elevator"] / 57.3}), None, None)
    with pytest.raises(InputError, match="p is reversed"):
        read_log(csv_text(channels | {"p": -channels["p"]}), None, None)


@pytest.mark.parametrize("aircraft", [None, AIRCRAFT])
@pytest.mark.parametrize("left_out", ["", f"{FORCES} roll pitch yaw alpha beta"])
def test_a_log_with_no_speed_gives_its_rates_and_no_coefficient(read_log, aircraft, left_out):
    log = read_log(csv_text(flight(GPS, "airspeed", left_out)), None, aircraft)
    (segment,) = log.segments
    assert segment.rates[:, 1] == pytest.approx(flight()["q"])
    assert np.ptp(segment.airspeed) == 0
    assert not segment.faulty.any()
    assert log.unusable.keys() >= {"Cl", "Cm", "Cn", "CX", "CY", "CZ"}
    assert "responses but no coefficients" in " ".join(log.notes)
