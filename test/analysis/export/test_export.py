import dataclasses
import io
import math

import numpy as np
import pytest
from exported import STEP, export, plain
from known_model import ALPHA, THROTTLE, known
from sawtooth import Plane
from scipy import signal
from scipy.io import loadmat

from l2f_ros.analysis.export.linear import linear_model, matlab_file, python_module
from l2f_ros.analysis.export.provenance import provenance
from l2f_ros.analysis.performance.fit import measure_performance
from l2f_ros.core.signals import COEFFICIENTS
from l2f_ros.dynamics.linear_model import STATES
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.wiring.vehicle import open_vehicle


@pytest.mark.parametrize("name", ["ultrastick", "px4-sih", "x8"])
def test_the_copy_has_the_model_s_derivatives_whatever_its_other_terms(name, tmp_path):
    curved = [(4, "alpha^2", 3.0), (4, "bias", -3.0 * ALPHA**2), (3, "alpha*p", 0.5)]
    learned = known(name, extra_terms=[*curved, (2, "alpha_above_4.5", 2.0), (4, "q_gust", 9.0)])
    values = stock_values(str(export(learned, tmp_path)), learned.flown.airspeed)
    truth = open_vehicle(load_scenario("nominal", values | {"plant.altitude": 300})).describe()
    table = [[truth["derivatives"][c][v] for v in learned.model.variables] for c in COEFFICIENTS]
    assert np.array(table) == pytest.approx(learned.model.derivatives, rel=0.01, abs=0.002)
    assert truth["trim"]["alpha"] == pytest.approx(ALPHA, abs=0.001)
    assert truth["trim"]["throttle"] == pytest.approx(THROTTLE, abs=0.01)


@pytest.mark.parametrize("name", ["ultrastick", "x8"])
def test_plain_jsbsim_trims_the_copy_and_flies_it_as_the_linear_model_says(name, tmp_path):
    learned = known(name)
    fdm = plain(learned, tmp_path)
    fdm["simulation/do_simple_trim"] = 1
    assert fdm["fcs/throttle-cmd-norm"] == pytest.approx(THROTTLE, abs=0.01)
    names = ["velocities/vt-fps", "aero/alpha-rad", "velocities/q-rad_sec", "attitude/theta-rad"]
    names += ["aero/beta-rad", "velocities/p-rad_sec", "velocities/r-rad_sec", "attitude/phi-rad"]
    start, flown = np.array([fdm[name] for name in names]), []
    for control in ("aileron", "elevator", "throttle"):
        fdm[f"fcs/{control}-cmd-norm"] += 0.005
    time = np.arange(0, 2, STEP)
    for _ in time:
        flown.append(([fdm[name] for name in names] - start) * [0.3048, *[1] * 7])
        fdm.run()
    a, b, _ = linear_model(learned)
    servo = 0.005 * 0.44 * (1 - np.exp(-np.maximum(time - 0.04, 0) / 0.03))
    surfaces = np.outer(servo, [1, -1, 0] @ learned.aircraft.mixer())
    inputs = np.column_stack([surfaces, np.full(len(time), 0.005)])
    expected = signal.lsim((a, b, np.eye(8), 0 * b), inputs, time)[1]
    assert (np.abs(flown - expected).max(axis=0) < 0.08 * np.abs(expected).max(axis=0)).all()


def test_a_side_force_that_no_sideslip_cancels_is_trimmed_with_bank(tmp_path):
    learned = known(extra_terms=[(1, "bias", 0.025)])
    learned.model.derivatives[1] = 0.0
    scenario = load_scenario("nominal", stock_values(str(export(learned, tmp_path))))
    assert open_vehicle(scenario).read(0).truth.attitude[0] == pytest.approx(-0.07, abs=0.01)


def test_curvature_stops_where_the_data_do(tmp_path):
    fdm = plain(known(extra_terms=[(4, "alpha^3", 50.0)]), tmp_path)
    moments = []
    for alpha in (0.3, 0.4):
        fdm["ic/alpha-rad"] = alpha
        fdm.run_ic()
        moments.append(fdm["aero/coefficient/Cm"])
    assert (moments[1] - moments[0]) / 0.1 == pytest.approx(-0.7)


def test_a_model_with_no_thrust_gets_the_prior_s_and_says_so(tmp_path):
    learned = known()
    values = list(learned.model.term_values)
    weight = -learned.model.values[2] / math.cos(ALPHA)
    values[0], values[6] = values[0] + values[6] * THROTTLE * weight, 0.0
    learned.model.term_values = tuple(values)
    learned.model.identified[5, 4] = 0
    assert "From the prior, wholly or in part: Cn_r, the thrust." in provenance(learned)
    assert any(
        line.split() == ["alpha", "-5.7", "to", "5.7", "deg"] for line in provenance(learned)
    )
    fdm = plain(learned, tmp_path)
    fdm["simulation/do_simple_trim"] = 1
    assert fdm["fcs/throttle-cmd-norm"] == pytest.approx(THROTTLE, abs=0.01)


def test_the_matlab_file_names_its_states_and_inputs():
    saved = loadmat(io.BytesIO(matlab_file(known())), simplify_cells=True)
    assert list(saved["StateName"]) == list(STATES)
    assert list(saved["InputName"]) == ["aileron", "elevator", "rudder", "throttle"]
    assert np.array_equal(saved["B"], linear_model(known())[1])
    assert saved["servo"] == {"delay": 0.04, "time_constant": 0.03}


def test_python_control_takes_the_module_and_a_name_stays_text(tmp_path):
    pytest.importorskip("control")
    learned, module = known(), {}
    aircraft = learned.aircraft.model_copy(update={"name": "coding: x\nraise SystemExit </a>&\0"})
    learned = dataclasses.replace(learned, aircraft=aircraft)
    exec(python_module(learned).encode(), module)
    assert module["system"].state_labels == list(STATES)
    assert np.allclose(module["system"].A, linear_model(learned)[0])
    assert plain(learned, tmp_path)["metrics/bw-ft"] == pytest.approx(1.27 / 0.3048)


TAILS = {
    "rudder": {"aileron": (-1, 0, 0), "elevator": (0, -1, 0), "rudder": (0, 0, -1)},
    "other way round": {"aileron": (1, 0, 0), "elevator": (0, 1, 0), "rudder": (0, 0, 1)},
    "v-tail": {"aileron": (-1, 0, 0), "left": (0, -1, -1), "right": (0, -1, 1)},
}


@pytest.mark.parametrize("tail", TAILS)
def test_positive_commands_roll_right_pitch_down_and_yaw_left_as_in_jsbsim_s_own(tail, tmp_path):
    """Half of 0.4 rad of travel, times a stick's Cl of 0.15, Cm of 0.8 and Cn of 0.05."""
    effectors = [
        {"name": name, "min": -0.4, "max": 0.4, "roll": roll, "pitch": pitch, "yaw": yaw}
        for name, (roll, pitch, yaw) in TAILS[tail].items()
    ]
    aircraft = load_scenario("ultrastick", {"aircraft.effectors": effectors}).aircraft
    fdm, found = plain(known(aircraft), tmp_path), []
    fdm.set_trim_status(True)  # the servos arrive at once
    for control, coefficient in (("aileron", "Cl"), ("elevator", "Cm"), ("rudder", "Cn")):
        before = fdm[f"aero/coefficient/{coefficient}"]
        fdm[f"fcs/{control}-cmd-norm"] = 0.5
        for _ in range(30):  # through the delay
            fdm.run_ic()
        found.append(fdm[f"aero/coefficient/{coefficient}"] - before)
    assert found == pytest.approx([0.03, -0.16, -0.01], rel=1e-3)


def test_the_linear_model_s_rudder_turns_the_nose_left():
    learned = known()
    aircraft, (_, b, inputs) = learned.aircraft, linear_model(learned)
    xx, zz, xz = aircraft.inertia.xx, aircraft.inertia.zz, aircraft.inertia.xz
    moment = -0.05 * 0.5 * 1.19 * 17**2 * aircraft.wing_area * aircraft.span
    assert b[STATES.index("r"), inputs.index("rudder")] == pytest.approx(moment / (zz - xz**2 / xx))


def test_a_measured_polar_and_thrust_replace_the_model_s(tmp_path):
    learned, plane = known(), Plane()
    assert any(line.startswith("Unmeasured: drag and thrust") for line in provenance(learned))
    fit = measure_performance([plane.log()], learned.aircraft)
    flown = learned.flown.model_copy(update={"performance": fit})
    learned = dataclasses.replace(learned, flown=flown)
    assert ["Stall", "speed", "unmeasured"] in map(str.split, provenance(learned))
    fdm = plain(learned, tmp_path)
    fdm["simulation/do_simple_trim"] = 1
    drag = fdm["forces/fwx-aero-lbs"] / fdm["inertia/weight-lbs"]
    assert drag == pytest.approx(plane.drag(17), rel=0.04)
    assert fdm["fcs/throttle-cmd-norm"] == pytest.approx(plane.trim(17), abs=0.02)

    start, time = fdm["velocities/vt-fps"], np.arange(0, 4, STEP)
    fdm["fcs/throttle-cmd-norm"] += 0.01
    gained = [(fdm["velocities/vt-fps"] - start) * 0.3048 for _ in time if fdm.run()]
    a, b, _ = linear_model(learned)
    expected = signal.lsim((a, b[:, -1:], np.eye(8)[:1], 0), 0 * time + 0.01, time)[1]
    assert np.abs(gained - expected).max() < 0.08 * expected.max()
