import jsbsim
import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.engine import FOOT, SLUG, open_engine
from l2f_ros.simulator.jsbsim.stock import StockAirframe, stock_values
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.scoring.summary import summarise

NAMED = {"c172p": 50, "J3Cub": 30, "DHC6": 60, "T37": 90, "t6texan2": 85, "sgs233": 30}


def scenario_of(model, airspeed=None, **plant):
    values = {f"plant.{key}": value for key, value in plant.items()}
    return load_scenario("nominal", stock_values(model, airspeed) | values)


def trimmed(model, airspeed=None, **plant):
    scenario = scenario_of(model, airspeed, **plant)
    airframe = StockAirframe(scenario.aircraft, scenario.plant)
    return scenario.aircraft, airframe, airframe.trim(scenario.aircraft.speeds.cruise, 500)


def hold(airframe, deflections, throttle, steps):
    for _ in range(steps):
        airframe.actuate(deflections, throttle, 0)
        airframe.fdm.run()


def test_the_aircraft_holds_the_models_geometry_and_uneven_travel():
    aircraft = scenario_of("c172p", 50).aircraft
    assert aircraft.span == pytest.approx(35.8 * FOOT)
    assert aircraft.wing_area == pytest.approx(174 * FOOT**2)
    assert aircraft.effector_names == ("aileron", "elevator", "rudder")
    elevator = aircraft.effectors[1]
    assert np.degrees([elevator.min, elevator.max]) == pytest.approx([-28, 23], abs=0.01)
    assert aircraft.speeds.cruise == 50


def test_the_inertia_explains_the_models_accelerations():
    aircraft, airframe, (deflections, throttle) = trimmed("f15", 150)
    hold(airframe, [0.2, deflections[1], 0.0], throttle, 4)
    fdm = airframe.fdm
    moments = [fdm[f"moments/{axis}-total-lbsft"] * SLUG * FOOT**2 for axis in "lmn"]
    expected = np.linalg.solve(aircraft.inertia.matrix(), moments)
    assert abs(aircraft.inertia.xz) > 100
    assert fdm["accelerations/rdot-rad_sec2"] == pytest.approx(expected[2], rel=0.01)


@pytest.mark.parametrize(
    ("model", "airspeed"), [*NAMED.items(), ("p51d", 100), ("pa28", 50), ("flying-wing", 13)]
)
def test_the_trim_holds_by_itself(model, airspeed):
    aircraft, airframe, (deflections, throttle) = trimmed(model, airspeed)
    hold(airframe, deflections, throttle, 400)
    fdm = airframe.fdm
    assert fdm["velocities/vt-fps"] * FOOT == pytest.approx(airspeed, abs=0.2)
    assert abs(fdm["attitude/phi-rad"]) < 0.01
    assert abs(fdm["position/from-start-neu-e-ft"]) < 10
    sink = fdm["velocities/v-down-fps"] * FOOT
    assert abs(sink) < 0.3 if aircraft.powered else sink > 0.5


@pytest.mark.parametrize("model", ["c172p", "f15", "T38"])
def test_surfaces_go_where_they_are_sent(model):
    _, airframe, (_, throttle) = trimmed(model)
    for wanted in ([0.05, -0.08], [-0.05, 0.03]):
        hold(airframe, [*wanted, 0.0], throttle, 40)
        assert airframe.deflections()[:2] == pytest.approx(wanted, abs=1e-3)


def test_the_linearisation_agrees_with_jsbsims_state_space_model():
    aircraft, airframe, _ = trimmed("T37", 90)
    derivatives = airframe.linearise()["derivatives"]
    fdm = open_engine()
    fdm.load_model("T37")
    fdm["ic/h-sl-ft"], fdm["ic/vt-fps"] = 500 / FOOT, 90 / FOOT
    fdm["gear/gear-cmd-norm"] = 0
    fdm.run_ic()
    fdm["propulsion/set-running"] = -1
    fdm["simulation/do_simple_trim"] = 1
    force = fdm["aero/qbar-area"] * SLUG * FOOT
    linear = jsbsim.FGLinearization(fdm)
    place = {name: index for index, name in enumerate(linear.x_names)}
    rows = linear.system_matrix[[place["P"], place["Q"], place["R"]]]
    lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
    moments = aircraft.inertia.matrix() @ rows / (force * lengths[:, None])
    expected = {
        ("Cm", "alpha"): moments[1, place["Alpha"]],
        ("Cm", "q"): moments[1, place["Q"]] * 2 * 90 / aircraft.chord,
        ("Cl", "p"): moments[0, place["P"]] * 2 * 90 / aircraft.span,
        ("Cn", "beta"): moments[2, place["Beta"]],
    }
    for (coefficient, variable), value in expected.items():
        assert derivatives[coefficient][variable] == pytest.approx(value, rel=0.03)


def test_a_models_own_yaw_damper_is_not_counted_as_aerodynamics():
    # 737.xml gives Cn_r -0.35 and Cn_rudder -0.2. Its damper would add about -0.6.
    derivatives = trimmed("737")[1].linearise()["derivatives"]
    assert derivatives["Cn"]["r"] == pytest.approx(-0.35, rel=0.05)
    assert derivatives["Cn"]["rudder"] == pytest.approx(-0.2, rel=0.05)


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("model", ["c172p", "flying-wing"])
def test_mass_and_inertia_can_be_wrong(model):
    aircraft, airframe, _ = trimmed(model, mass_scale=1.1, inertia_scale=[0.8, 1.2, 1.3])
    true = airframe.fdm.get_mass_balance().get_J() * SLUG * FOOT**2
    roots = np.sqrt([0.8, 1.2, 1.3])
    expected = aircraft.inertia.matrix() * np.outer(roots, roots)
    for place in ((0, 0), (1, 1), (2, 2), (0, 2)):
        assert true[place] == pytest.approx(expected[place], rel=2e-3)
    assert airframe.fdm["inertia/mass-slugs"] * SLUG == pytest.approx(1.1 * aircraft.mass, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "airspeed", "plant", "message"),
    [
        ("ball", 30, {}, "has no aileron"),
        ("c172p", float("nan"), {}, "--airspeed"),
        ("c172p", 100, {}, r"too little thrust; it can be at \d+ m/s"),
        ("sgs233", 18, {}, "runs out of surface travel"),
        ("c172p", 50, {"static_margin": -0.1}, "plant.static_margin"),
    ],
)
def test_what_cannot_fly_is_refused(model, airspeed, plant, message):
    with pytest.raises(InputError, match=message):
        trimmed(model, airspeed, **plant)


@pytest.mark.parametrize(("model", "airspeed"), [*NAMED.items(), ("flying-wing", None)])
def test_it_learns_to_fly_into_the_first_turn(model, airspeed):
    summary = summarise(fly(scenario_of(model, airspeed).with_values({"duration": 25})))
    assert summary["outcome"] == "time limit"
    assert summary["tracking"]["altitude"]["peak"] < 30
    for name, learned in summary["learning"]["main_derivatives"].items():
        assert abs(learned["final_error"]) < 0.75, name


def test_an_airliner_does_not_weave_in_its_turn():
    record = fly(scenario_of("B747", None).with_values({"duration": 70}))
    bank = np.degrees(record.column("truth", "attitude")[30 * 50 :, 0])
    assert 10 < bank.min() < bank.max() < 42


@pytest.mark.parametrize("surface", ["aileron", "elevator", "rudder"])
def test_a_reversed_surface_is_learned(surface):
    scenario = scenario_of("c172p", 50, servos={"reversed": [surface]})
    summary = summarise(fly(scenario.with_values({"duration": 15})))
    assert summary["outcome"] == "time limit"
    learned = summary["learning"]["main_derivatives"]
    (error,) = (entry["final_error"] for name, entry in learned.items() if name.endswith(surface))
    assert abs(error) < 0.3
