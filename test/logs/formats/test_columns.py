import math
from pathlib import Path

import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.logs.formats.columns import ColumnFinder
from l2f_ros.logs.mapping import Mapping

DEGREE = math.pi / 180


@pytest.fixture
def find(e1):
    return lambda *headers: ColumnFinder(Path("log.csv"), e1, Mapping()).find(headers)


@pytest.mark.parametrize(
    ("header", "name", "scale"),
    [
        ("Time (s)", "time", 1),
        ("t_ms", "time", 1e-3),
        ("TimeUS", "time", 1e-6),
        ("aoa [deg]", "alpha", DEGREE),
        ("Angle of attack, °", "alpha", DEGREE),
        ("de_rad", "elevator", 1),
        ("p_dps", "p", DEGREE),
        ("q_deg_s", "q", DEGREE),
        ("Yaw rate (degrees per second)", "r", DEGREE),
        ("q [psf]", "dynamic_pressure", 47.880259),
        ("V_ms", "airspeed", 1),
        ("airspeed_m_s", "airspeed", 1),
        ("airspeed [ft/s]", "airspeed", 0.3048),
        ("KIAS", "indicated_airspeed", 0.514444),
        ("az_g", "az", 9.80665),
        ("Accel X (m/s²)", "ax", 1),
        ("ay_m_s2", "ay", 1),
        ("throttle %", "throttle", 0.01),
    ],
)
def test_common_names_and_units(find, header, name, scale):
    (column,) = find(header)
    assert (column.name, column.scale) == (name, pytest.approx(scale))


def test_other_quantities_are_left_alone(find):
    assert find("V [V]", "T (degC)", "P [hPa]", "roll_setpoint [rad]", "rpm", "altitude") == []
    assert find("throttle (step)", "q1 [deg/s]", "north") == []


def test_a_capital_v_is_the_airspeed_beside_a_small_one(find):
    assert [column.index for column in find("v (fps)", "V (fps)")] == [1]


def test_a_measured_surface_is_preferred_to_its_command(find):
    (column,) = find("elevator_cmd [deg]", "elevator [deg]")
    assert column.index == 1
    assert find("elevator_cmd [deg]")[0].surface_kind == "commanded"


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        (("aoa", "de"), r"log.csv: aoa: has no unit. Is it deg or rad\?.*for de either"),
        (("alpha [grad]",), "'grad' is no unit of angle"),
        (("p [deg]",), "'deg' is no unit of rate"),
        (("aoa [deg]", "alpha [deg]"), "both mean alpha"),
    ],
)
def test_nothing_is_guessed(find, headers, message):
    with pytest.raises(InputError, match=message):
        find(*headers)
