import dataclasses

import pytest
from exported import export, load
from known_model import ALPHA, known

from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.sitl.plant import CrashError, LaunchedPlant, Outputs

FOOT, POUND, RATE = 0.3048, 4.4482216, 120  # JSBSim's usual steps a second
HEIGHT = "position/h-agl-ft"


@pytest.fixture(scope="module", params=["park-flyer", "x8", "aerosonde"])
def copy(request, tmp_path_factory):
    """With terms that are divided by the dynamic pressure, which is zero at rest."""
    learned = known(request.param, extra_terms=[(4, "weight", -0.05), (4, "thrust", -0.01)])
    return learned, export(learned, tmp_path_factory.mktemp("gear"))


def parked(folder):
    return load(folder, "runway", 1 / RATE)


def run(fdm, seconds):
    for _ in range(round(seconds * RATE)):
        fdm.run()


def assert_on_its_wheels(fdm, height):
    assert fdm[HEIGHT] == pytest.approx(height, abs=0.005)
    assert fdm["attitude/theta-rad"] == pytest.approx(ALPHA, abs=0.005)
    assert fdm["velocities/vg-fps"] < 1e-3
    assert [fdm[f"gear/unit[{index}]/WOW"] for index in range(3)] == [1, 1, 1]


def test_it_rests_where_it_starts(copy):
    fdm = parked(copy[1])
    height = fdm[HEIGHT]
    run(fdm, 5)
    assert_on_its_wheels(fdm, height)


@pytest.mark.parametrize("towards", [(1, 0), (0, 1), (-1, 0), (0.7, 0.7)])
def test_a_wind_from_any_side_leaves_it_upright(copy, towards):
    learned, folder = copy
    fdm, speed = parked(folder), learned.flown.airspeed / 3 / FOOT
    fdm["fcs/left-brake-cmd-norm"] = fdm["fcs/right-brake-cmd-norm"] = 1
    for axis, share in zip(("north", "east"), towards, strict=True):
        fdm[f"atmosphere/wind-{axis}-fps"] = share * speed
    run(fdm, 5)
    assert abs(fdm["attitude/phi-deg"]) < 5
    assert fdm["attitude/theta-rad"] == pytest.approx(ALPHA, abs=0.09)


def test_the_ground_trim_puts_it_down_from_where_ardupilot_starts_it(copy):
    fdm = parked(copy[1])
    height = fdm[HEIGHT]
    fdm["ic/h-agl-ft"], fdm["ic/theta-deg"] = 1.3 / FOOT, 13
    fdm.run_ic()
    fdm["propulsion/engine[0]/set-running"] = 1
    fdm["simulation/do_simple_trim"] = 2
    run(fdm, 1)
    assert_on_its_wheels(fdm, height)


def test_it_takes_off_below_its_cruise_speed(copy):
    learned, folder = copy
    fdm = parked(folder)
    fdm["fcs/throttle-cmd-norm"], rolled = 1, 0.0
    for _ in range(20 * RATE):
        error = ALPHA + 0.07 - fdm["attitude/theta-rad"]
        fdm["fcs/elevator-cmd-norm"] = 0.3 * fdm["velocities/q-rad_sec"] - 3 * error
        fdm.run()
        rolled = fdm["velocities/vt-fps"] * FOOT if fdm["gear/wow"] else rolled
    assert 0.6 < rolled / learned.flown.airspeed < 1
    assert fdm[HEIGHT] > 50


def test_it_rolls_off_smoothly_from_a_standstill_while_it_still_rocks(copy):
    fdm = parked(copy[1])
    fdm["ic/q-rad_sec"], fdm["ic/u-fps"], fdm["fcs/throttle-cmd-norm"] = 1e-3, 1e-9, 1
    fdm.run_ic()
    for _ in range(RATE // 4):
        fdm.run()
        assert abs(fdm["attitude/theta-rad"] - ALPHA) < 0.03


def test_the_rudder_s_stick_steers_it_as_it_yaws_it(copy):
    fdm = parked(copy[1])
    fdm["fcs/throttle-cmd-norm"], fdm["fcs/rudder-cmd-norm"] = 0.3, 1
    run(fdm, 2)
    assert fdm["velocities/r-rad_sec"] < -0.05


def test_a_crash_ends_on_the_ground(copy):
    fdm = parked(copy[1])
    fdm["ic/h-agl-ft"], fdm["ic/phi-deg"], fdm["ic/theta-deg"], fdm["ic/u-fps"] = 10, 130, -30, 30
    fdm.run_ic()
    run(fdm, 15)
    assert 0 < fdm[HEIGHT] < 3
    assert fdm["velocities/vg-fps"] < 0.01


@pytest.mark.parametrize("throttle", [0.0, 0.4, 1.0])
def test_the_engine_gives_the_learned_thrust_at_rest_and_in_flight(throttle, tmp_path):
    learned = known(extra_terms=[(0, "throttle*thrust", 0.2)])
    folder, weight = export(learned, tmp_path), learned.aircraft.mass * 9.80665
    for start in ("runway", "cruise"):
        fdm = load(folder, start)
        fdm["fcs/throttle-cmd-norm"] = throttle
        fdm.run()
        thrust = fdm["propulsion/engine[0]/thrust-lbs"] * POUND
        assert thrust == pytest.approx((0.3 + 0.2 * throttle) * throttle * weight, rel=1e-3)


def test_a_glider_has_gear_and_no_engine(tmp_path):
    learned = known()
    glider = learned.aircraft.model_copy(update={"powered": False})
    fdm = parked(export(dataclasses.replace(learned, aircraft=glider), tmp_path))
    height = fdm[HEIGHT]
    fdm["simulation/do_simple_trim"] = 2
    assert fdm.get_propulsion().get_num_engines() == 0
    assert fdm.get_property_manager().hasNode("propulsion/engine[0]/set-running")
    assert_on_its_wheels(fdm, height)


def test_a_served_export_has_its_gear_up_so_the_ground_still_ends_its_flight(tmp_path):
    values = stock_values(str(export(known(), tmp_path)))
    plant = LaunchedPlant(load_scenario("nominal", values | {"plant.altitude": 10}))
    dive = [Outputs([0.0, 0.1, 0.0], 0.5)] * 1000
    with pytest.raises(CrashError, match="hit the ground"):
        list(map(plant.step, dive))
