"""Inversion, against the equations of motion written out with numpy."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from l2f_ros.control import loops
from l2f_ros.control.expected_surfaces import ExpectedSurfaces
from l2f_ros.control.governor import required_dwell_time
from l2f_ros.control.inversion import Inversion, control_power, is_mirrored, is_usable
from l2f_ros.control.ndi import DynamicInversion
from l2f_ros.control.scheduling.axis import MAX_LAG
from l2f_ros.control.scheduling.scheduler import NoiseMeter
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import ZERO3, Guidance, Mode, State, Status
from l2f_ros.modeling.prior import prior_model

E1 = load_aircraft("e1")
G, V, DENSITY = 9.80665, 30.0, 1.1
FORCE = 0.5 * DENSITY * V**2 * E1.wing_area
LENGTHS = np.array([E1.span, E1.chord, E1.span])
SURFACES = (0.05, -0.08, 0.03)


def learned(cm_alpha=-0.7, cn_beta=0.09):
    model = prior_model(E1)
    model.derivatives[3:] = [
        [0.01, -0.05, -0.42, 0.2, 0.11, -0.21, 0.004, 0.012],
        [cm_alpha, 0.02, 0.1, -11.0, 0.3, 0.01, -0.6, 0.02],
        [0.004, cn_beta, -0.03, 0.1, -0.14, 0.011, 0.003, -0.08],
    ]
    model.operating_point = (0.06, 0.01, 0.001, 0.002, 0.003, 0.01, -0.02, 0.005)
    model.values = (0.0, 0.0, -0.4, 0.002, -0.003, 0.001)
    model.sigmas[:], model.identified[:] = 0.0, 1.0
    return model


def state(frame=0, **changes):
    flying = State(frame, (0, 0, -100.0), (V, 0, 0), (0.3, 0.1, 0.0), (0.7, -0.4, 0.5), ZERO3, V)
    known = {"density": DENSITY, "alpha": 0.11, "beta": 0.04, "throttle": 0.5, "servo_lag": 0.06}
    return dataclasses.replace(flying, **known | {"commands": SURFACES} | changes)


def moments(model, alpha, beta, rates, surfaces):
    x = np.array([alpha, beta, *(np.array(rates) * LENGTHS / (2 * V)), *surfaces])
    return (
        FORCE * LENGTHS * (model.values[3:] + model.derivatives[3:] @ (x - model.operating_point))
    )


def acceleration(model, alpha, beta, rates, surfaces, spin=None):
    inertia, spin = E1.inertia.matrix(), rates if spin is None else spin
    torque = moments(model, alpha, beta, rates, surfaces) - np.cross(spin, inertia @ spin)
    return np.linalg.solve(inertia, torque)


def test_the_demand_is_the_wanted_acceleration_less_the_airframes():
    assert loops.acceleration_demand(8.0, 0.25, 0.5, -3.0) == 5.5


def test_the_papers_inversion_gives_the_desired_dynamics():
    model, now = learned(), state()
    ndi = DynamicInversion(E1, NdiSettings(), L1Settings(architecture="paper"))
    command = ndi.step(now, Guidance(airspeed=V), dataclasses.replace(model, frame=0))
    surfaces = np.linalg.solve(np.reshape(command.effectiveness, (3, 3)), command.demand)
    wanted = np.multiply(command.rate_gains, np.subtract(command.rate_command, now.rates))
    assert acceleration(model, 0.11, 0.04, now.rates, surfaces) == pytest.approx(wanted)
    assert command.expected_acceleration == pytest.approx(
        acceleration(model, 0.11, 0.04, now.rates, SURFACES)
    )
    pitch = math.sqrt(FORCE * E1.chord * 0.7 / E1.inertia.yy)
    assert (command.rate_gains[1], command.attitude_gains[1]) == pytest.approx(
        (1.6 * pitch, pitch / 1.6)
    )
    assert command.filter_bandwidths == pytest.approx([0.6 / 0.07] * 3)


@pytest.mark.parametrize(("cm_alpha", "cn_beta"), [(-0.7, 0.09), (0.6, -0.05)])
def test_only_what_destabilises_is_cancelled_as_measured(cm_alpha, cn_beta):
    model, now, plan = learned(cm_alpha, cn_beta), state(), (0.2, 0.1, 0.15)
    inversion = Inversion(E1, model, prior_model(E1))
    free, expected = inversion.accelerations(now, SURFACES, V, (1.3, plan), (0.0, 0.5, 0.25))

    alpha = 0.06 + (1.3 * E1.mass * G / FORCE - 0.4) / 4.8
    steady = acceleration(model, alpha, 0.0, plan, ZERO3, now.rates)
    by_alpha = acceleration(model, 0.11, 0.0, plan, ZERO3, now.rates) - steady
    by_beta = acceleration(model, alpha, 0.04, plan, ZERO3, now.rates) - steady
    own_rates = [np.where(np.arange(3) == i, now.rates, plan) for i in range(3)]
    wanted = np.array(
        [acceleration(model, alpha, 0.0, own_rates[i], ZERO3, now.rates)[i] for i in range(3)]
    )
    helping = [0, 0, by_beta[2] * (cn_beta > 0)]
    if cm_alpha > 0:
        wanted += [0, 0.5 * by_alpha[1], 0.25 * by_beta[2]]
    assert free == pytest.approx(wanted)
    by_surfaces = acceleration(model, alpha, 0.0, plan, SURFACES, now.rates) - steady
    assert expected == pytest.approx(wanted + by_surfaces + helping)


def test_each_axis_is_the_models_own_linearisation():
    aircraft = E1.model_copy(update={"inertia": E1.inertia.model_copy(update={"xz": 0.0})})
    model = learned()
    model.sigmas[3:] = 0.1 * np.abs(model.derivatives[3:])
    inversion = Inversion(aircraft, model, prior_model(aircraft))
    roll, pitch, yaw = (inversion.axis(i, DENSITY, V, 0.08, ZERO3) for i in range(3))
    unit = FORCE * LENGTHS / np.diag(aircraft.inertia.matrix())
    assert [roll.power, pitch.power, yaw.power] == pytest.approx(unit * [0.21, 0.6, 0.08])
    assert [roll.damping, pitch.damping, yaw.damping] == pytest.approx(
        unit * [0.42, 11, 0.14] * LENGTHS / (2 * V)
    )
    assert [roll.stiffness, pitch.stiffness, yaw.stiffness] == pytest.approx(
        unit * [0, -0.7, -0.09]
    )
    assert [pitch.heave, yaw.heave] == pytest.approx(np.array([4.8, 0.4]) * FORCE / (E1.mass * V))
    assert (roll.travel, pitch.travel) == pytest.approx((0.44, 0.52))
    spreads = np.sqrt(pitch.covariance.diagonal())
    assert spreads == pytest.approx([-0.1 * pitch.stiffness, 0.1 * pitch.damping, 0.1, 0.008])

    together = np.outer([-0.07, -1.1, 0.06, 0.0], [-0.07, -1.1, 0.06, 0.0])  # 10% of the inertia
    model.axis_covariances = tuple(np.stack([np.eye(4), together, np.eye(4)]).ravel())
    pitch = Inversion(aircraft, model, prior_model(aircraft)).axis(1, DENSITY, V, 0.08, ZERO3)
    error = 0.1 * np.array([pitch.stiffness, pitch.damping, 1, 0])
    assert pitch.covariance == pytest.approx(np.outer(error, error))


def first_command(**changes):
    level = {"attitude": (0.0, 0.05, 0.0), "rates": ZERO3, "beta": 0.0}
    return DynamicInversion(E1, NdiSettings()).step(state(**level | changes), Guidance(airspeed=V))


def test_a_slip_to_the_right_asks_for_yaw_to_the_right():
    command = first_command(beta=0.05)
    assert command.rate_command[2] == pytest.approx(0.05 * command.attitude_gains[2])
    assert command.demand[2] > first_command().demand[2]


def test_the_gyroscopic_moment_is_cancelled():
    pitching = first_command(rates=(1.0, 0.0, 0.5)).demand[1] - first_command().demand[1]
    inertia = E1.inertia
    coupling = (inertia.zz - inertia.xx) * 0.5 - inertia.xz * (1 - 0.25)
    assert pitching == pytest.approx(-coupling / inertia.yy)


def test_an_attitude_error_asks_for_its_gain_in_rate():
    ndi = DynamicInversion(E1, NdiSettings())
    ndi.step(state(attitude=(0.0, 0.05, 0.0), rates=ZERO3), Guidance(airspeed=V))
    command = ndi.step(state(1, attitude=(0.0, 0.02, 0.0), rates=ZERO3), Guidance(1, airspeed=V))
    error = command.attitude_command[1] - 0.02
    wanted = command.attitude_gains[1] * error + ndi._outer.attitude_rates[1]
    assert command.rate_command[1] == pytest.approx(wanted)
    assert error == pytest.approx(0.03, abs=0.002)


def test_a_rolling_command_is_fed_forward_through_the_lag():
    ndi, turn = DynamicInversion(E1, NdiSettings()), Guidance(course=1.0, airspeed=V)
    for frame in range(5):
        command = ndi.step(state(frame, attitude=ZERO3, rates=ZERO3), turn)
    roll, gain_set = ndi._outer.roll, ndi.gain_set
    axis, lag = gain_set.condition.axes[0], 0.07 + command.smoothing[0]
    assert command.attitude_command[0] == pytest.approx(roll.value - lag * roll.rate)
    assert gain_set.feed_forward[0] == pytest.approx(1 + axis.damping * lag)
    assert gain_set.max_roll_rate == pytest.approx(min(0.6, 0.6 * 0.44 * axis.power / axis.damping))
    forward = command.demand[0] - command.rate_gains[0] * command.rate_command[0]
    assert forward == pytest.approx(
        gain_set.feed_forward[0] * ndi._outer.roll_acceleration, rel=0.02
    )


def run(models, frames, status=None):
    ndi = DynamicInversion(E1, NdiSettings())
    calm = {"rates": ZERO3, "attitude": (0.0, 0.11, 0.0), "beta": 0.0}
    return [
        ndi.step(state(k, **calm), Guidance(k, airspeed=V), models(k), status)
        for k in range(frames)
    ]


def test_a_model_is_flown_with_its_gains_in_a_switching_frame_and_the_trim_stays():
    model = dataclasses.replace(learned(), frame=20)
    commands = run(lambda k: model if k > 20 else None, 60)
    (frame,) = [
        now.frame
        for before, now in itertools.pairwise(commands)
        if now.effectiveness != before.effectiveness
    ]
    before, now = commands[frame - 1 : frame + 1]
    assert frame % 10 == 4
    assert now.rate_gains != before.rate_gains
    assert min(now.switch_margins) >= 0
    step = np.subtract(now.expected_acceleration, before.expected_acceleration)
    assert now.model_step == pytest.approx(step, abs=0.02)
    assert min(now.gain_margins) >= 6


def test_a_reversed_surface_is_flown_in_the_frame_that_its_model_arrives():
    model = dataclasses.replace(learned(), frame=20)
    model.derivatives[3, 5] = 0.21
    roll = [each.effectiveness[0] for each in run(lambda k: model if k > 20 else None, 80)]
    assert roll[21] == pytest.approx(-roll[20])
    assert roll[20] < 0 < min(roll[21:])


def test_a_model_with_both_control_and_damping_reversed_is_not_flown():
    model = dataclasses.replace(learned(), frame=20)
    model.derivatives[3, [2, 5]] = 0.4, 0.29
    assert len({each.effectiveness for each in run(lambda k: model if k > 20 else None, 60)}) == 1


def test_a_restarted_or_unfit_model_is_not_flown():
    good = dataclasses.replace(learned(), frame=0, sequence=50, samples=500)
    fresh = dataclasses.replace(prior_model(E1), frame=30, sequence=0, samples=10)
    broken = dataclasses.replace(good, frame=50, sequence=51, values=(math.nan,) * 6)
    caught_up = dataclasses.replace(fresh, frame=70, sequence=40, samples=400)
    commands = run(
        lambda k: good if k < 30 else fresh if k < 50 else broken if k < 70 else caught_up, 120
    )
    assert commands[69].effectiveness == commands[0].effectiveness != commands[-1].effectiveness


def test_with_l1_off_the_gains_are_designed_without_it():
    on, off = (
        run(lambda _: None, 2, Status(mode=Mode.AUTONOMOUS, l1=l1, l1_level=float(l1)))[-1]
        for l1 in (True, False)
    )
    assert (on.adapting, off.adapting) == (True, False)
    assert np.greater(off.frequencies, on.frequencies)[:2].all()
    assert not run(lambda _: None, 1, Status(mode=Mode.SAFETY, l1=True, l1_level=1.0))[0].adapting


@pytest.mark.parametrize(
    ("value", "sigma", "identified", "inverted"),
    [
        (-0.5, 0.3, 0, -0.5),
        (0.0, 0.5, 1, -0.8),
        (-1e-9, 0.0, 1, -0.024),
        (0.5, 0.05, 0, -0.8),
        (0.5, 0.3, 1, 0.5),
    ],
)
def test_a_control_sign_flips_only_once_identified(value, sigma, identified, inverted):
    model, prior = prior_model(E1), prior_model(E1)
    prior.derivatives[4, 6] = -0.8
    model.derivatives[4, 6], model.sigmas[4, 6], model.identified[4, 6] = value, sigma, identified
    model.derivatives[4, 5], model.sigmas[4, 5] = 0.1, 0.05
    assert control_power(model, prior)[1, :2] == pytest.approx([0.05, inverted])


def test_the_expected_surfaces_have_the_mean_lag_that_was_asked_for():
    servos = ExpectedSurfaces()
    ramp = [servos.step((0.02 * (frame - 1),), 0.11)[0] for frame in range(400)]
    # A held command is half a frame old on average.
    assert 0.02 * 399 - ramp[-1] == pytest.approx(0.11 + 0.01, abs=1e-3)
    assert ramp[-1] - servos.means[0] == pytest.approx(0.98, abs=0.01)


def test_noise_is_told_from_motion():
    meter, sizes = NoiseMeter(), np.array([1, 2, 30, 40, 50, 6, 7]) * 1e-3
    noise = sizes * np.random.default_rng(0).standard_normal((600, 7))
    for frame, row in enumerate(noise + 0.2 * np.sin(0.1 * np.arange(600))[:, None]):
        meter.add(State(attitude=(*row[:2], 0), rates=tuple(row[2:5]), alpha=row[5], beta=row[6]))
        found = meter.by_axis() if frame % 10 == 9 else None
    wanted = np.array([[1, 30, 0], [2, 40, 6], [7, 50, 7]]) * 1e-3
    assert np.array(found) == pytest.approx(wanted, rel=0.15)


def test_a_bank_error_asks_for_its_gain_in_roll_rate_on_top_of_the_commands():
    ndi, turn = DynamicInversion(E1, NdiSettings()), Guidance(course=1.0, airspeed=V)
    for frame in range(20):
        command = ndi.step(state(frame, attitude=ZERO3, rates=ZERO3), turn)
    angle, rate = command.attitude_command[0], ndi._outer.attitude_rates[0]
    assert min(angle, rate) > 0.02
    assert command.rate_command[0] == pytest.approx(command.attitude_gains[0] * angle + rate)


@pytest.mark.parametrize("bank", [0.5, -0.5, 1.3, -1.3])
def test_the_plan_is_a_coordinated_turn_and_a_pull_up_whose_lift_builds_with_the_heave(bank):
    ndi = DynamicInversion(E1, NdiSettings())
    roll, pitch = ndi._outer.roll, ndi._outer.pitch
    roll.value, roll.rate, pitch.rate = bank, 0.2, 0.1
    load, rates = ndi._plan(V, 4.0)
    steady = min(1 / math.cos(bank), 2) + V * 0.1 / G
    assert load - 1 == pytest.approx((steady - 1) * 4.0 * 0.02, rel=0.08)
    turn = G / V * math.sin(bank)
    assert rates == pytest.approx((0.2, 0.1 + abs(turn) * math.tan(min(abs(bank), 1)), turn))


def test_the_command_names_what_it_was_made_from():
    ndi, model = DynamicInversion(E1, NdiSettings()), dataclasses.replace(learned(), frame=3)
    ndi.step(state(5))
    status = Status(4, mode=Mode.AUTONOMOUS, l1=True, l1_level=0.0)
    found = ndi.step(state(6), Guidance(5, airspeed=V), model, status)
    assert (found.guidance_frame, found.status_frame, found.model_frame) == (5, 4, 3)
    assert (found.sequence, found.rates, found.attitude_command[2]) == (1, state().rates, 0)
    assert not found.adapting


def test_the_airspeed_is_smoothed_and_never_taken_below_half_the_least():
    def ratio(*airspeeds):
        ndi = DynamicInversion(E1, NdiSettings())
        found = [ndi.step(state(k, airspeed=each)) for k, each in enumerate((V, *airspeeds))]
        return math.sqrt(found[-1].effectiveness[0] / found[0].effectiveness[0])

    assert ratio(1.1 * V) == pytest.approx(1.01, abs=0.001)
    assert ratio(*[0.0] * 150) == pytest.approx(0.5 * E1.speeds.min / V, rel=0.01)


@pytest.mark.parametrize("architecture", ["paper", L1Settings().architecture])
def test_a_switch_reports_the_time_dwelt_less_the_time_needed(architecture):
    ndi = DynamicInversion(E1, NdiSettings(), L1Settings(architecture=architecture))
    model = dataclasses.replace(learned(cm_alpha=-3.0), frame=1020)
    found = {k: ndi.step(state(k), None, model if k > 1020 else None) for k in range(1004, 1035)}
    spare = 0.2 if architecture == "paper" else 0.0  # an unchanged frequency needs no time
    assert found[1014].switch_margins == pytest.approx([spare] * 3)
    if architecture == "paper":
        needed = required_dwell_time(found[1024].frequencies[1], found[1034].frequencies[1])
        assert needed > 0.01
        assert found[1034].switch_margins[1] == pytest.approx(0.2 - needed)


def test_the_settings_of_l1_reach_the_design():
    gains = [
        DynamicInversion(E1, NdiSettings(), L1Settings(**settings)).step(state()).filter_bandwidths
        for settings in ({}, {"bandwidth": 2.0})
    ]
    assert gains[0][::2] != gains[1][::2] == pytest.approx([2.0] * 2, rel=0.1)
    assert gains[0][1] < gains[1][1] <= 2.0  # as far as an unstable pitch would allow


@pytest.mark.parametrize(
    "flaw",
    [{"variables": ("alpha",)}, {"sigmas": np.zeros((6, 3))}, {"operating_point": (0.0,)}],
)
def test_a_model_of_another_shape_is_not_usable(flaw):
    assert is_usable(learned(), prior_model(E1))
    assert not is_usable(dataclasses.replace(learned(), **flaw), prior_model(E1))


def test_a_reversed_control_and_a_lost_damping_on_different_axes_are_flown():
    model = learned()
    model.derivatives[3, 2], model.derivatives[4, 6] = 0.1, 0.6
    assert not is_mirrored(model, prior_model(E1))


def test_a_proven_reversal_outlasts_a_model_that_is_unsure_and_a_boost():
    prior, proven, unsure = prior_model(E1), learned(), learned()
    proven.derivatives[3, 5], unsure.identified[:] = 0.21, 0.0
    first = Inversion(E1, prior, prior)
    assert first.signed_as(dataclasses.replace(proven, identified=unsure.identified)) is None
    later = Inversion(E1, unsure, prior, first.signed_as(proven))
    boosted = later.raised_to([2 * later.authority[0], 0, 0])
    assert (later.derivatives[0, 5], boosted.derivatives[0, 5]) == pytest.approx((0.18, 0.36))
    assert (prior.derivatives[3, 5], prior.identified.max()) == (-0.18, 0)


@pytest.mark.parametrize(("asked", "given"), [(1.04, None), (1.06, 1.06), (50, 10)])
def test_chatter_raises_the_inverted_power_by_up_to_ten(asked, given):
    inversion = Inversion(E1, learned(), prior_model(E1))
    floors = [0, asked * inversion.authority[1], 0]
    raised = inversion.raised_to(floors)
    assert (raised and raised.derivatives[1, 6] / -0.6) == pytest.approx(given)
    assert (raised or inversion).raised_to(floors) is None


@pytest.mark.parametrize("sign", [1, -1])
def test_an_axis_keeps_its_condition_and_its_correlations_whichever_way_it_is_wired(sign):
    model, errors = learned(), np.array([0.0, -0.042, sign * 0.021, 0.0])  # 10% of both
    model.derivatives[3, 5] *= sign
    model.axis_covariances = tuple(np.outer(errors, errors).ravel()) * 3
    roll = Inversion(E1, model, prior_model(E1)).axis(0, DENSITY, V, 0.08, (0.1, 0.2, 0.3))
    assert roll.covariance[1, 2] == pytest.approx(0.01 * roll.damping, rel=0.02)
    assert (roll.airspeed, roll.noise, roll.heave) == (V, (0.1, 0.2, 0.3), 1)


def test_the_longest_lag_fits_the_history_of_commands():
    servos = ExpectedSurfaces()
    ramp = [servos.step((0.02 * (frame - 1),), MAX_LAG)[0] for frame in range(400)]
    assert 0.02 * 399 - ramp[-1] == pytest.approx(MAX_LAG + 0.01, abs=1e-3)
