import math

import pytest

from l2f_ros.modeling.terms import knot_of, parse_term, spline, term_name


@pytest.mark.parametrize("name", ["bias", "alpha", "alpha^2*q", "alpha_above_12.5*p", "beta^3"])
def test_a_name_survives_parsing(name):
    assert term_name(parse_term(name)) == name


def test_order_and_spaces_do_not_matter():
    assert parse_term("q * alpha*alpha") == parse_term("alpha^2*q")


@pytest.mark.parametrize("name", ["", "alpha+q", "alpha^0", "alpha^4", "2*alpha", "Alpha", "a**b"])
def test_what_is_no_term_is_refused(name):
    with pytest.raises(ValueError, match=r"not a term|more than 3"):
        parse_term(name)


def test_a_spline_carries_its_knot():
    assert knot_of(spline(-2.5)) == pytest.approx(math.radians(-2.5))
    assert knot_of("alpha") is None
