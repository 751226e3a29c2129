"""A listing, fitted to an aircraft file."""

import math

import numpy as np
import pytest
from own_aircraft import AILERON, ELEVATOR, FLAPS, LISTINGS, RUDDER, aircraft, effectors, xflr5_log

from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.dynamics.aerodynamics import ALPHA, LIFT, PITCH, ROLL, YAW, P, Q
from l2f_ros.dynamics.handbook import estimate
from l2f_ros.modeling.listings.files import read_listing
from l2f_ros.modeling.listings.fitting import fit_listing
from l2f_ros.modeling.model_file import read_prior

pytestmark = pytest.mark.filterwarnings("error")
ST = (LISTINGS / "trainer.st").read_text()
DEGREE = math.radians(1)


@pytest.fixture
def fit(tmp_path):
    def fit(text, flown=None):
        (path := tmp_path / "out.txt").write_text(text, encoding="utf-8")
        return fit_listing(read_listing(path), flown or aircraft(), path)

    return fit


def test_the_aircraft_file_signs_the_controls_whatever_their_names(fit):
    mine = [
        {"name": "querruder", "min": -0.3, "max": 0.3, "roll": 1},
        {"name": "elevator", "min": -0.3, "max": 0.3, "pitch": 1},
        {"name": "fin", "min": -0.3, "max": 0.3, "yaw": -1},
        {"name": "landing_flap", "min": -0.6, "max": 0},
    ]
    fitted, unlisted = fit(ST, aircraft(effectors=mine))
    powers = fitted.slopes[[ROLL, PITCH, YAW, LIFT], [5, 6, 7, 8]] * DEGREE
    assert powers == pytest.approx([0.004132, 0.024151, -0.001407, -0.01537])
    assert unlisted == ()


def test_a_v_tail_in_inches_shares_two_controls_between_its_halves(fit):
    text = (LISTINGS / "v_tail_in_inches.sb").read_text()
    fitted, unlisted = fit(text, aircraft("v-tail", effectors=[*effectors("v-tail"), FLAPS]))
    left, right = fitted.slopes[:, 6:8].T
    assert left[[PITCH, YAW]] == pytest.approx([-0.88, -0.071], rel=0.01)
    assert right == pytest.approx(left * [1, -1, -1, 1, -1])
    assert unlisted == ("flaps",)


def test_elevons_that_are_listed_singly_keep_their_power(fit):
    wing = aircraft("flying-wing", mass=1.2, span=1.2)
    fitted, _ = fit((LISTINGS / "flying_wing.st").read_text(), wing)
    expected = np.array([[0.002462, -0.002462], [-0.004172, -0.004172]])
    assert fitted.slopes[[ROLL, PITCH], 5:] * DEGREE == pytest.approx(expected)


def test_a_rudder_that_has_the_roll_stick_is_still_a_rudder(fit):
    fitted, _ = fit(ST, aircraft("no-ailerons"))
    assert fitted.slopes[YAW, 5] * DEGREE == pytest.approx(-0.001407)


def test_joined_logs_give_the_point_nearest_to_cruise_and_every_control(fit):
    text = xflr5_log(AILERON, 30, factor=2) + xflr5_log(ELEVATOR, 17) + xflr5_log(RUDDER, 9, 0, 2)
    fitted, unlisted = fit(text + xflr5_log({"Z": -1.0, "M": -2.6}, 40))
    assert fitted.slopes[PITCH, ALPHA] == pytest.approx(-0.666, abs=1e-3)
    assert fitted.slopes[[ROLL, PITCH, YAW], [5, 6, 7]] == pytest.approx(
        [-0.24, -1.38, -0.08], 0.01
    )
    assert unlisted == ()


def test_the_handbook_fills_what_is_not_listed(fit):
    fitted, unlisted = fit(xflr5_log(ELEVATOR))
    assert unlisted == ("aileron", "rudder")
    assert (fitted.slopes[:, 5] == estimate(aircraft()).slopes[:, 5]).all()


def test_other_reference_lengths_leave_the_loads_as_they_were(fit):
    same, _ = fit(ST)
    with pytest.warns(InputWarning, match="so it is rescaled"):
        other, _ = fit(ST, aircraft(span=1.4, chord=0.22))
    areas, spans, chords = 1.4 * 0.22 / 0.3175, 1.4 / 1.27, 0.22 / 0.25
    rows, columns = [LIFT, ROLL, PITCH, PITCH], [ALPHA, P, Q, 6]
    loads = other.slopes[rows, columns] * areas * np.array([1, spans**2, chords**2, chords])
    assert loads == pytest.approx(same.slopes[rows, columns])


def test_moving_the_centre_of_gravity_gives_what_avl_does(fit):
    (forward, _), (aft, _) = fit(ST), fit((LISTINGS / "trainer_aft.st").read_text())
    moved = forward.balanced_at(aft.static_margin, 0.25 / 1.27)
    assert forward.static_margin - aft.static_margin == pytest.approx(0.1, abs=0.002)
    assert moved.slopes == pytest.approx(aft.slopes, rel=0.01, abs=1e-3)
    assert moved.moment == pytest.approx(aft.moment, abs=1e-3)


def test_a_moment_about_the_nose_is_doubted(fit):
    with pytest.warns(InputWarning, match=r"static margin of \+49%.* check AVL's Xref"):
        fit(ST.replace("-0.666162", "-2.180000"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (ST.replace("-0.024151", "-0.483020"), "elevator: .* needs a gain of 1"),
        (ST.replace("0.31750", "0.90000"), "is it of another aircraft"),
        (ST.replace("-0.417300", " 0.417300"), "no wing has"),
        (ST.replace("-0.004132", " 0.000000"), "Aileron: does not turn the aircraft"),
        (
            ST.replace("elevator", "tab     ")
            .replace("flap", "stab")
            .replace(" 0.003771", "-0.04"),
            "stab, tab: each pitches the aircraft",
        ),
    ],
    ids=["gain", "size", "sign", "idle", "twice"],
)
def test_what_cannot_be_this_aircraft_is_refused(fit, text, said):
    with pytest.raises(InputError, match=said):
        fit(text)


def test_a_prior_has_the_body_axis_derivatives_that_avl_lists():
    terms = read_prior(LISTINGS / "trainer.st", aircraft())
    prior = {(term["coefficient"], term["term"]): term["value"] for term in terms}
    # Of trainer.sb, whose CZ lacks only the drag of friction.
    assert prior["CZ", "alpha"] == pytest.approx(-4.45, rel=0.01)
    assert prior["CZ", "elevator"] == pytest.approx(-0.0094 / DEGREE, rel=0.01)
    assert prior["Cl", "p"] == pytest.approx(-0.420, abs=1e-3)
    alpha = 2.76591 * DEGREE
    assert prior["CZ", "bias"] + prior["CZ", "alpha"] * alpha == pytest.approx(-0.346, abs=0.003)
    assert not {("CX", "alpha"), ("Cm", "aileron"), ("Cl", "alpha")} & prior.keys()


def test_a_prior_needs_an_aircraft_but_not_its_speeds_or_surfaces():
    bare = aircraft(airspeed=None, effectors=[])
    assert "q" in {term["term"] for term in read_prior(LISTINGS / "trainer.sb", bare)}
    with pytest.raises(InputError, match="needs an aircraft file"):
        read_prior(LISTINGS / "trainer.sb")


def test_a_prior_of_no_known_kind_is_told_the_kinds(tmp_path):
    (path := tmp_path / "empty.st").touch()
    with pytest.raises(InputError, match="is not a model file, AVL's ST or SB listing, or XFLR5"):
        read_prior(path, aircraft())
