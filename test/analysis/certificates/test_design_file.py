import math

import pytest

from l2f_ros.analysis.certificates.design_file import parse_design
from l2f_ros.core.errors import InputError

SPRING = {"a": [[0, 1], [-4, -3]], "b": [0, 1]}
VALID = {"subsystems": [SPRING] * 2, "filter": {"gain": 9}, "sample_time": 0.01, "dwell_time": 1}


@pytest.mark.parametrize(
    ("filter", "order"),
    [
        ({"gain": [[9]]}, 0),
        ({"numerator": 90, "denominator": [1, 20]}, 1),
        ({"a": -20, "b": 1, "c": 90, "d": 0}, 1),
    ],
)
def test_each_form_of_filter(filter, order):
    design = parse_design(VALID | {"filter": filter}, "design.yaml")
    assert design.modes[0].filter.order == order
    assert design.modes[0].subsystem.b.shape == (2, 1)
    assert design.switches() == [(0, 1), (1, 0)]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"format": 2}, "format"),
        ({"sampletime": 1}, "sampletime"),
        ({"sample_time": 0}, "sample_time"),
        ({"dwell_time": None}, "dwell_time"),
        ({"dwell_time": 0.001}, "dwell_time"),
        ({"subsystems": []}, "subsystems"),
        ({"subsystems": [SPRING, {"a": -1, "b": 1}]}, "subsystems.1.b"),
        ({"subsystems": [SPRING | {"a": [[0, 1], [-4]]}]}, "subsystems.0.a"),
        ({"subsystems": [SPRING | {"a": [[0, 1], [-4, math.nan]]}]}, "subsystems.0.a"),
        ({"subsystems": [SPRING | {"b": [0, "one"]}]}, "subsystems.0.b"),
        ({"subsystems": [SPRING | {"b": [0, 0]}]}, "subsystems.0.b"),
        ({"filter": {}}, "filter"),
        ({"filter": {"gain": [1, 2]}}, "filter.gain"),
        ({"filter": {"numerator": [1, 1], "denominator": 1}}, "filter.numerator"),
        ({"uncertainty": {"theta": [1]}}, "uncertainty.theta.0"),
        ({"uncertainty": {"input_gain": [1] * 500}}, "uncertainty"),
        ({"transitions": [[0, 2]]}, "transitions.0"),
    ],
)
def test_faults_name_the_file_and_the_field(change, field):
    with pytest.raises(InputError) as refusal:
        parse_design(VALID | change, "design.yaml")
    assert (refusal.value.source, refusal.value.field) == ("design.yaml", field)
