import copy

import pytest

from l2f_ros.analysis.identification.flown import flown_in
from l2f_ros.core.errors import InputError
from l2f_ros.logs.flight_log import read_flight_log


def test_a_bag_gives_the_states_that_were_flown(flown, tmp_path, bare_e1):
    log = read_flight_log(flown.write_bag(tmp_path / "bag"), bare_e1)
    assert log.effectors == ("aileron", "elevator", "rudder")
    flown.assert_read(log, ("rates", "acceleration", "alpha", "surfaces", "throttle"), 1e-15)


def test_the_autopilots_parameters_come_with_the_flight(flown, tmp_path, e1):
    vehicle = {"parameters": {"FW_AIRSPD_TRIM": 17.0, "FW_RR_P": None}}
    log = read_flight_log(flown.write_bag(tmp_path / "bag", vehicle=vehicle), e1)
    assert log.parameters == {"FW_AIRSPD_TRIM": 17.0}


def test_the_flight_remembers_what_its_throttle_is_a_share_of(flown, tmp_path, e1):
    on_px4, scenario = copy.copy(flown), flown.scenario
    vehicle = scenario.vehicle.model_copy(update={"backend": "px4"})
    px4 = scenario.px4.model_copy(update={"max_throttle": 0.625})
    on_px4.scenario = scenario.model_copy(update={"vehicle": vehicle, "px4": px4})
    assert flown_in([read_flight_log(on_px4.write_bag(tmp_path / "a"), e1)]).full_throttle == 0.625


def test_lost_frames_are_interpolated(flown, tmp_path, e1):
    log = read_flight_log(flown.write_bag(tmp_path / "bag", lambda frame: frame % 10 != 5), e1)
    flown.assert_read(log, ("rates", "surfaces"), 0.05)
    assert log.notes == ["50 frames are missing from the bag."]


def test_effectors_follow_the_aircraft_file(flown, tmp_path, e1):
    bag = flown.write_bag(tmp_path / "bag")
    log = read_flight_log(bag, e1.model_copy(update={"effectors": e1.effectors[::-1]}))
    assert (log.segments[0].surfaces == flown["surfaces"][:, ::-1]).all()
    with pytest.raises(InputError, match="was flown with aileron, elevator, rudder"):
        read_flight_log(bag, e1.model_copy(update={"effectors": e1.effectors[:2]}))


def test_a_short_bag_is_refused(flown, tmp_path, e1):
    with pytest.raises(InputError, match="too little flight"):
        read_flight_log(flown.write_bag(tmp_path / "bag", lambda frame: frame < 100), e1)


def test_a_bag_needs_no_aircraft_and_has_its_pitot_weighed(flown, tmp_path):
    log = read_flight_log(flown.write_bag(tmp_path / "bag"), None)
    assert log.stand_in is not None
    assert log.effectors == ("aileron", "elevator", "rudder")
    raw = flown["airspeed"] * flown["airspeed_scale"]
    assert log.segments[0].airspeed * log.pitot_scale == pytest.approx(raw)
    assert 0.01 < log.airspeed_error < 0.1


@pytest.mark.parametrize(("backend", "scale"), [("jsbsim", 1.0), ("ardupilot", 0.5)])
def test_angles_from_an_autopilot_follow_a_corrected_travel(flown, tmp_path, e1, backend, scale):
    scenario = flown.scenario.with_values({"vehicle.backend": backend})
    bag = type(flown)(scenario, flown.signals).write_bag(tmp_path / "bag")
    halved = [e.model_copy(update={"min": e.min / 2, "max": e.max / 2}) for e in e1.effectors]
    log = read_flight_log(bag, e1.model_copy(update={"effectors": tuple(halved)}))
    assert log.segments[0].surfaces == pytest.approx(scale * flown["surfaces"])
