import dataclasses
import math
from collections import deque

import numpy as np
import pytest
from known_model import known
from scipy import signal

from l2f_ros.analysis.identification.flown import describe_flown
from l2f_ros.analysis.identification.unknowns import DELAY, LAG, TERMS
from l2f_ros.analysis.tuning import tune as tuner
from l2f_ros.analysis.tuning.estimate import EFFECT, EXPONENT, estimate_of
from l2f_ros.analysis.tuning.inputs import Present
from l2f_ros.analysis.tuning.plants import CONTOUR, Family
from l2f_ros.analysis.tuning.results import axis_margins, caveats, step_responses, tuning_document
from l2f_ros.autopilots.firmware import LAW_KINDS
from l2f_ros.core.signals import GRAVITY
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW, axis_places, axis_values
from l2f_ros.dynamics.linear_model import state_space

LAWS = {name: kind() for name, kind in LAW_KINDS.items()}
PRESENT = {"px4": {"FW_AIRSPD_TRIM": 15.0, "IMU_GYRO_RATEMAX": 200.0}, "ardupilot": {}}


def tune(learned, law, parameters, **options):
    return tuner.tune(learned, Present(law, parameters), **options)


@pytest.fixture(scope="module", params=LAWS)
def tuning(request):
    return tune(known(), LAWS[request.param], PRESENT[request.param])


def smoothed(old, new, cutoff, step):
    return old + (new - old) * step / (step + 1 / (math.tau * cutoff)) if cutoff else new


def px4(values, speed, equivalent, step):
    """A generator: (rates, roll and pitch errors, bank) in, outputs out."""
    p, i, d, ff = (
        np.array([values[f"FW_{axis}R_{gain}"] for axis in "RPY"]) for gain in ("P", "I", "D", "FF")
    )
    k, (integral, slope, before, output) = values["FW_AIRSPD_TRIM"] / equivalent, np.zeros((4, 3))
    while True:
        rates, errors, bank = yield output
        wanted = np.append(errors / [values["FW_R_TC"], values["FW_P_TC"]], GRAVITY * bank / speed)
        slope, before = smoothed(slope, (rates - before) / step, 30, step), rates
        output = k * k * (p * (wanted - rates) + integral - d * slope) + k * ff * wanted
        integral = integral + i * (wanted - rates) * step


def ardupilot(values, speed, equivalent, step):
    p, i, d, ff = (
        np.array([values[f"{axis}_RATE_{gain}"] for axis in ("RLL", "PTCH")])
        for gain in ("P", "I", "D", "FF")
    )
    constants = np.array([values["RLL2SRV_TCONST"], values["PTCH2SRV_TCONST"]])
    k, (target, integral, slope, error) = 15 / equivalent, np.zeros((4, 2))
    washed, before, output = 0.0, 0.0, np.zeros(3)
    while True:
        rates, errors, bank = yield output / math.radians(45)
        target = smoothed(target, errors / constants, 3, step)
        slope = smoothed(slope, (target - rates[:2] - error) / step, 12, step)
        error = target - rates[:2]
        integral = integral + i * error * step
        both = k * k * (p * error + integral + d * slope) + k * ff * target * equivalent / speed
        turn = rates[2] - GRAVITY * bank / equivalent
        washed, before = 0.996008 * washed + turn - before, turn
        output = np.append(both, 0.5 * both[0] - values["YAW2SRV_DAMP"] * k * k * washed)


def simulate(tuning, values, command, seconds):
    """Roll and pitch each 5 ms, with the law run sample by sample, and the airspeed held."""
    learned, step, trim = tuning.learned, 0.005, tuning.learned.trim()
    a, b = state_space(learned.aircraft, learned.model.derivatives, trim)
    a[0], b[0], servo = 0, 0, np.eye(3) / tuning.estimate.servo.time_constant
    whole = np.block([[a, b @ tuning.mixing], [np.zeros((3, 8)), -servo]])
    inputs = np.vstack([np.zeros((8, 3)), servo])
    a, b, *_ = signal.cont2discrete((whole, inputs, np.eye(11), 0 * inputs), step)
    is_px4, equivalent = tuning.law.name == "PX4", trim.airspeed * math.sqrt(trim.density / 1.225)
    every = round(1 / tuning.law.loop_rate(values) / step)
    law = (px4 if is_px4 else ardupilot)(values, trim.airspeed, equivalent, every * step)
    (b0, b1, b2), (_, a1, a2) = signal.butter(2, 40 if is_px4 else 20, fs=1 / step)
    output, x, first, second, history = next(law), np.zeros(11), 0.0, 0.0, []
    line = deque([output] * round(tuning.estimate.servo.delay / step))
    for count in range(round(seconds / step)):
        rates = b0 * x[[5, 2, 6]] + first
        first, second = b1 * x[[5, 2, 6]] - a1 * rates + second, b2 * x[[5, 2, 6]] - a2 * rates
        if count % every == 0:
            output = law.send((rates, command - x[[7, 3]], x[7]))
        line.append(output)
        history.append(x[[7, 3]])
        x = a @ x + b @ line.popleft()
    return np.array(history)


@pytest.mark.parametrize("axis", [ROLL, PITCH])
def test_the_sampled_law_goes_unstable_at_the_predicted_gain(tuning, axis):
    margin = axis_margins(tuning, axis, tuning.values)["nominal"]["gain"]
    for offset, grows in ((-0.7, False), (0.7, True)):
        factor = 10 ** ((margin + offset) / 20)
        raised = {name: factor * tuning.values[name] for name in tuning.law.gains[axis][:4]}
        swing = np.diff(simulate(tuning, tuning.values | raised, np.eye(2)[axis], 6)[:, axis], 2)
        assert (swing[-200:].std() > swing[400:600].std()) == grows


@pytest.mark.parametrize("axis", [ROLL, PITCH])
def test_the_step_response_is_that_of_the_sampled_law(tuning, axis):
    _, predicted = step_responses(tuning, axis, tuning.values)
    flown = simulate(tuning, tuning.values, np.eye(2)[axis], 4)[::2, axis]
    assert np.abs(flown - predicted[0]).max() < 0.06
    assert flown.max() < 1.25
    assert flown[-1] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("axis", [ROLL, PITCH, YAW])
def test_the_margins_hold_on_plants_that_the_design_did_not_see(tuning, axis):
    random, model, others = np.random.default_rng(axis), tuning.learned.model, []
    stiffness, damping = axis_places(axis)
    for _ in range(12):
        step = random.normal(size=4)
        step *= 1.9 / np.linalg.norm(step)
        derivatives = model.derivatives.copy()
        derivatives[stiffness] *= 1 + 0.08 * step[0]
        derivatives[damping] *= 1 + 0.08 * step[1]
        derivatives[3 + axis, 5:] *= 1 + 0.08 * step[2]
        values = tuning.estimate.values.copy()
        values[TERMS:EFFECT] = derivatives.ravel()
        values[EXPONENT] = 0.0
        values[[DELAY, LAG]] += 0.003 * step[3], 0.002 * step[3]
        others.append(values)
    speeds = np.array([12, 14.5, 22, 27])
    family = Family(tuning.estimate, axis, np.array(others), speeds, CONTOUR)
    unseen = dataclasses.replace(tuning, families={axis: family})
    worst = axis_margins(unseen, axis, tuning.values)["worst"]
    assert axis in tuning.tuned
    assert worst["gain"] >= 6
    assert worst["phase"] >= math.radians(45)


def test_a_ratio_that_the_data_fix_is_kept():
    learned = known()
    scale = np.append(0.3 * axis_values(learned.model, learned.aircraft, ROLL) * [0, 1, 1], 0)
    learned.model.axis_covariances = tuple(np.tile(np.outer(scale, scale), (3, 1)).flat)
    learned.model.sigmas[:] = 0
    outputs = {ROLL: learned.aircraft.mixer()[ROLL]}
    found = estimate_of(learned, 0.0, 0.0).candidates(outputs, np.array([17.0]))
    found = found[:, TERMS:EFFECT].reshape(len(found), 6, -1)[:, 3]
    assert found[:, 2].min() / found[:, 2].max() > 3
    assert np.ptp(found[:, 5] / found[:, 2]) < 1e-6


def test_an_axis_that_is_not_known_or_is_reversed_is_left_alone():
    learned = known(ready=0b011)
    learned.model.derivatives[3, 5] *= -1
    tuning = tune(learned, LAWS["ardupilot"], {})
    assert tuning.tuned == [PITCH]
    assert all(name.startswith("PTCH") for name in tuning.changes.keys() - {"SCALING_SPEED"})
    assert "against the aircraft file's signs" in tuning.unchanged[ROLL]
    assert "press the rudder" in tuning.unchanged[YAW]


def test_no_gains_are_given_where_none_keep_the_margins():
    learned = known(ready=0b010, servo=(0.2, 0.1))
    learned.model.derivatives[4, 0] = 2.5
    tuning = tune(learned, LAWS["px4"], {})
    assert not tuning.changes
    assert "no gains keep 6 dB" in tuning.unchanged[PITCH]


def test_our_own_link_is_no_part_of_the_loop():
    learned = dataclasses.replace(known(ready=0), link_delay=0.03)
    assert tune(learned, LAWS["px4"], {}).estimate.servo.delay == pytest.approx(0.01)
    servo = tune(learned, LAWS["px4"], {}, link_delay=0.05).estimate.servo
    assert (servo.delay, servo.time_constant) == pytest.approx((0.01, 0.01))


def test_elevons_follow_each_autopilot_s_mixing():
    x8, elevons = known("x8").aircraft, 0.44 * np.array([[1, -1, 0], [-1, -1, 0]])
    plane = LAWS["ardupilot"]
    assert plane.mixing(x8, plane.defaults) == pytest.approx(0.5 * elevons)
    shifted = plane.defaults | {"MIXING_GAIN": 0.8, "MIXING_OFFSET": -25}
    assert plane.mixing(x8, shifted) == pytest.approx(elevons * [0.8, 1, 0])
    geometry = {"CA_AIRFRAME": 1, "CA_SV_CS_COUNT": 2, "CA_SV_CS0_TYPE": 5, "CA_SV_CS1_TYPE": 6}
    geometry |= {"CA_SV_CS0_TRQ_R": -0.5, "CA_SV_CS0_TRQ_P": 1.0}
    geometry |= {"CA_SV_CS1_TRQ_R": 0.5, "CA_SV_CS1_TRQ_P": 1.0}
    assert LAWS["px4"].mixing(x8, geometry) == pytest.approx(elevons)  # read only in part
    geometry |= {"CA_SV_CS0_TRQ_Y": 0.0, "CA_SV_CS1_TRQ_Y": 0.0}
    assert LAWS["px4"].mixing(x8, geometry) == pytest.approx(elevons * [1, 0.5, 0])


def test_speed_and_height_settings_come_only_from_what_was_flown():
    def stretch(seconds, throttle, climb, bank=0.0):
        return np.tile([[17.0], [1.225], [throttle], [bank], [climb], [0], [-9.8]], 50 * seconds)

    level, turning = stretch(20, 0.42, 0), stretch(20, 0.7, 0, bank=0.8)
    flight = [level, turning, stretch(6, 1, 4.2), stretch(6, 0.2, -1)]
    learned = dataclasses.replace(known(ready=0), flown=describe_flown(flight, {}))
    tuning = tune(learned, LAWS["ardupilot"], {"AIRSPEED_CRUISE": 17.0})
    assert tuning.changes == {"TRIM_THROTTLE": pytest.approx(37), "TECS_CLMB_MAX": 3.1}
    assert [line.partition(":")[0] for line in tuning.lacking] == ["TECS_SINK_MIN"]
    flatter = {"AIRSPEED_CRUISE": 17.0, "PTCH_LIM_MAX_DEG": 12.0}
    assert tune(learned, LAWS["ardupilot"], flatter).changes["TECS_CLMB_MAX"] == 2.2
    assert not tune(learned, LAWS["px4"], {"FW_AIRSPD_TRIM": 22.0}).changes


def at_3000_m(**changes):
    """At a true 20 m/s in the standard atmosphere there, the airspeed indicator reads 17.23."""
    learned = known(**changes)
    flown = learned.flown.model_copy(update={"airspeed": 20.0, "density": 0.9093})
    return dataclasses.replace(learned, flown=flown)


def test_in_thin_air_the_gains_are_scaled_by_the_indicated_airspeed():
    tuning = tune(at_3000_m(ready=0), LAWS["px4"], {"FW_AIRSPD_TRIM": 15.0})
    only = tuning.present | {"FW_RR_P": 0.0, "FW_RR_I": 0.0, "FW_RR_FF": 1.0}
    paths = tuning.law.paths(ROLL, only, tuning.plants(ROLL, only).air, np.array([1j]))
    assert abs(paths.forward[0, 0]) == pytest.approx(15 / 17.23, rel=1e-3)


def test_in_thin_air_arduplane_feeds_forward_by_the_true_airspeed():
    """SCALING_SPEED over 17.23 m/s, times 17.23 over 20, and 45 degrees is a full output."""
    tuning = tune(at_3000_m(ready=0), LAWS["ardupilot"], {})
    only = tuning.present | {"RLL_RATE_P": 0.0, "RLL_RATE_I": 0.0, "RLL_RATE_FF": 1.0}
    paths = tuning.law.paths(ROLL, only, tuning.plants(ROLL, only).air, np.array([0.1j]))
    assert abs(paths.forward[0, 0]) == pytest.approx(15 / 20 / math.radians(45), rel=1e-3)


def test_in_thin_air_airspeeds_are_read_and_written_as_indicated():
    learned = at_3000_m(ready=0b010)
    assert tune(learned, LAWS["px4"], {}).changes["FW_AIRSPD_TRIM"] == 17.2
    unlimited = dataclasses.replace(
        learned, aircraft=learned.aircraft.model_copy(update={"airspeed": None})
    )
    unlimited.model.ready = 0
    limits = {"AIRSPEED_MIN": 17.23 * 0.75, "AIRSPEED_MAX": 17.23 * 1.5}
    assert tune(unlimited, LAWS["ardupilot"], limits).speeds == pytest.approx(
        [20, 15, 30], rel=1e-3
    )
    level = np.tile([[20.0], [0.9093], [0.4], [0], [0], [0], [-9.8]], 1000)
    assert describe_flown([level], {}).level.airspeed == pytest.approx(17.23, abs=0.01)


def test_the_new_gains_do_not_depend_on_the_present_ones(monkeypatch):
    """The search is all that takes time, and so it is told apart by what it is given."""
    seen = []

    def design(law, axis, values, plants):
        own = {name: 1.0 for name in law.gains[axis] if name}
        seen.append(law.paths(axis, values | own, plants.air, plants.s).forward * plants.rate)
        return {name: gain / 30 for name, gain in own.items()} | {"FW_R_TC": 0.5}

    monkeypatch.setattr(tuner, "design", design)
    wild = {"FW_YR_I": 3.0, "FW_YR_P": 2.0, "FW_YR_FF": 4.0, "FW_RR_P": 1.0, "FW_R_TC": 0.2}
    for present in ({}, wild):
        tune(known(ready=0b101), LAWS["px4"], present | {"FW_AIRSPD_TRIM": 17.0})
    first, second = seen[: len(seen) // 2], seen[len(seen) // 2 :]
    assert len(first) == len(second) >= 3
    assert all(map(np.array_equal, first, second))


def test_yaw_gains_that_are_not_tuned_may_not_take_roll_s_margins():
    tuning = tune(known(ready=0b001), LAWS["px4"], {"FW_AIRSPD_TRIM": 17.0, "FW_YR_P": 3.0})
    assert (tuning.tuned, tuning.changes["FW_YR_P"]) == ([ROLL], 0)
    assert "FW_YR_FF" not in tuning.changes
    assert axis_margins(tuning, ROLL, tuning.values)["worst"]["gain"] >= 6
    assert any("would take roll's margins away" in line for line in tuning.warnings)


def test_with_no_pitot_px4_keeps_its_margins_unscaled_or_says_that_it_does_not():
    """Flying at 27 m/s with the scale of 17 is the law of an aircraft whose trim is 27."""

    def unscaled_margin(tuning):
        estimate = tuning.estimate
        family = Family(estimate, PITCH, estimate.values[None], np.array([27.0]), CONTOUR)
        fast = dataclasses.replace(tuning, families={PITCH: family}, has_pitot=True)
        return axis_margins(fast, PITCH, tuning.values | {"FW_ARSP_SCALE_EN": 0})["nominal"]["gain"]

    present = {"FW_AIRSPD_TRIM": 17.0}
    sighted = tune(known(ready=0b010), LAWS["px4"], present)
    blind = tune(known(ready=0b010), LAWS["px4"], present | {"SYS_HAS_NUM_ASPD": 0})
    assert 2 < unscaled_margin(sighted) < 6 < unscaled_margin(blind)
    for tuning, is_short in ((sighted, True), (blind, False)):
        lines = caveats(tuning_document(tuning))
        assert any("With the pitot gone, the new gains do not" in x for x in lines) == is_short


def test_a_design_for_no_pitot_still_holds_the_one_that_is_fitted():
    tuning = tune(known(ready=0), LAWS["px4"], {"FW_AIRSPD_TRIM": 17.0}, without_pitot=True)
    plants = tuning.plants(PITCH, tuning.values)
    assert not plants.failed.any()
    assert plants.air.equivalent[:3, 0] == pytest.approx(tuning.speeds, rel=0.02)
    assert plants.air.equivalent[-3:, 0] == pytest.approx([17] * 3)


def test_a_steady_response_alone_sets_the_feed_forward():
    """Roll's damping and power are known only by their ratio, and the servo hardly at all."""
    learned = known(servo_sigmas=(0.03, 0.03))
    learned.model.derivatives[3, [1, 4]] = learned.model.sigmas[:] = 0
    scale = np.append(0.4 * axis_values(learned.model, learned.aircraft, ROLL) * [0, 1, 1], 0)
    learned.model.axis_covariances = tuple(np.tile(np.outer(scale, scale), (3, 1)).flat)
    learned = dataclasses.replace(learned, fit=estimate_of(learned, None, 0.0).fit)
    learned.fit.covariance[LAG, LAG] += 0.03**2
    tuning = tune(learned, LAWS["px4"], {"FW_AIRSPD_TRIM": 17.0, "FW_ARSP_SCALE_EN": 0.0})
    aircraft = learned.aircraft
    steady = 0.15 / 0.42 * 2 * learned.flown.airspeed / aircraft.span * aircraft.effectors[0].reach
    assert ROLL in tuning.steady
    assert [name for name in tuning.changes if "_R" in name] == ["FW_RR_FF"]
    assert tuning.changes["FW_RR_FF"] == pytest.approx(1 / steady, rel=0.05)
    assert "Roll gets a new feed-forward and no other gain" in caveats(tuning_document(tuning))[0]


def test_an_axis_that_the_motors_share_needs_the_autopilot_s_own_log():
    twin = {"CA_AIRFRAME": 1, "CA_ROTOR_COUNT": 2, "CA_ROTOR0_PY": 0.3, "CA_ROTOR1_PY": -0.3}
    twin |= {"CA_SV_CS_COUNT": 3} | {f"CA_SV_CS{n}_TYPE": kind for n, kind in enumerate((15, 3, 4))}
    twin |= {f"CA_SV_CS{n}_TRQ_{a}": float(n == i) for n in range(3) for i, a in enumerate("RPY")}
    tuning = tune(known(ready=0b100), LAWS["px4"], twin)
    assert "the motors take 88% of its output" in tuning.unchanged[YAW]


def test_an_axis_that_its_test_input_contradicts_gets_no_gain():
    learned = known(error=0.02)
    fit = dataclasses.replace(estimate_of(learned, None, 0.0).fit, refuted=(ROLL, PITCH, YAW))
    tuning = tune(dataclasses.replace(learned, fit=fit), LAWS["px4"], {})
    assert not tuning.changes
    assert "contradicts every fit" in tuning.unchanged[PITCH]


def test_a_trim_off_the_middle_counts_on_its_strong_side():
    servo = {"SERVO2_FUNCTION": 19, "SERVO2_MIN": 1100, "SERVO2_MAX": 1900}
    tunings = [
        tune(known(ready=0), LAWS["ardupilot"], servo | {"SERVO2_TRIM": trim})
        for trim in (1500, 1600)
    ]
    even, uneven = (axis_margins(each, PITCH, each.present)["worst"]["gain"] for each in tunings)
    assert even - uneven == pytest.approx(20 * math.log10(1.25), abs=0.05)
