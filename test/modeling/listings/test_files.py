"""Reading AVL's and XFLR5's output."""

import math
import re

import numpy as np
import pytest
from own_aircraft import AILERON, ELEVATOR, LISTINGS, xflr5_log

from l2f_ros.core.errors import InputError
from l2f_ros.modeling.listings.files import MAX_BYTES, is_listing, read_listing

ST, SB = ((LISTINGS / f"trainer.{kind}").read_text() for kind in ("st", "sb"))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "out.txt").write_bytes(text.encode(encoding))
        assert is_listing(path)
        return read_listing(path).points

    return read


def table(point):
    return np.array([*point.motion, *(control.slopes for control in point.controls)])


def test_sb_gives_body_axes_and_controls_per_radian(read):
    (point,) = read(SB)
    listed = dict(re.findall(r"(\w+) = +(\S+)", SB))
    assert point.motion[2][2] == float(listed["Clp"])
    assert point.motion[1][4] == float(listed["Cnv"])
    assert point.motion[0][0] == pytest.approx(4.454642, abs=1e-4)  # the CLa of ST
    assert [control.name for control in point.controls] == ["flap", "Aileron", "elevator", "rudder"]
    assert point.controls[2].slopes[3] == pytest.approx(math.degrees(-0.024151))
    assert point.moment == pytest.approx(0.45219 * 0.024151)  # with the elevator centred again


@pytest.mark.parametrize("names", [("trainer.st", "trainer.sb"), ("six_degrees.st", "x_aft.sb")])
def test_every_listing_of_one_run_case_agrees(names):
    first, second = (table(read_listing(LISTINGS / name).points[0]) for name in names)
    assert first == pytest.approx(second, abs=1e-4)


def test_a_later_avl_lists_the_controls_in_stability_axes(read):
    later = re.sub(r"d(\d)", r"d0\1", ST).replace(" y  force CY |    CYa", " CDa = 0.2\n CYa")
    (old,), (new,) = read(ST), read(later)
    _, _, roll, _, yaw = old.controls[1].slopes
    turned = yaw * math.cos(old.alpha) + roll * math.sin(old.alpha)
    assert new.controls[1].slopes[4] == pytest.approx(turned)


def test_xflr5_gives_what_avl_does_for_the_same_derivatives(read):
    (point,), (avl,) = read(xflr5_log(ELEVATOR)), read(ST)
    assert np.array(point.motion) == pytest.approx(np.array(avl.motion), abs=1e-3)
    assert (point.area, point.span, point.chord) == pytest.approx((0.3175, 1.27, 0.25), rel=1e-4)
    assert point.lift == pytest.approx(2 * 9.81 / (0.55 * 17**2 * 0.3175), rel=1e-4)
    assert point.controls[0].slopes == pytest.approx((0.54, 0, 0, -1.38, 0))


def test_xflr5s_capital_cl_is_a_rolling_moment_in_stability_axes(read):
    (point,) = read(xflr5_log(AILERON, alpha=30))
    cos = math.cos(math.radians(30))
    assert point.controls[0].slopes == pytest.approx(
        (0, 0.02, 0.24 * cos + 0.005, 0, 0.12 - 0.01 * cos)
    )


def test_each_point_of_a_log_has_its_own_trim(read):
    failed = "Searching for zero-moment angle... Alpha=-9.0°\n Found a negative lift for Alpha=-9\n"
    second = xflr5_log(speed=20, alpha=1).split("kg\n")[-1]
    points = read(xflr5_log(ELEVATOR) + "Calculation for control position 1\n" + failed + second)
    assert [math.degrees(point.alpha) for point in points] == pytest.approx([2.76591, 1])
    assert points[0].lift / points[1].lift == pytest.approx((20 / 17) ** 2, rel=1e-4)
    assert [len(point.controls) for point in points] == [1, 0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "gbk"])
@pytest.mark.parametrize("text", [ST, xflr5_log(ELEVATOR).replace("²", "2")], ids=["avl", "xflr5"])
def test_notes_line_ends_and_encodings_change_nothing(read, text, encoding):
    noted = f"My notes °\n{text}\nCref = 9\nCma = 9\n".replace("\n", "\r\n")
    assert read(noted, encoding) == read(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (ST[: ST.index("Cnr =")], "Cnr: is missing"),
        (ST[: ST.index("flap         d1")], "ends before its control derivatives"),
        (SB.rstrip()[:-3], "Cnd4: ends the file in mid-line"),
        (ST[: ST.index("Stability-axis")], "save the whole listing of ST or SB"),
        (ST.replace("-10.522930", "**********"), r"Cmq: '\*+' is not a number"),
        (ST.replace("-10.522930", "       NaN"), "Cmq: is not a number"),
        (ST.replace("-10.522930", "-10,522930"), "Cmq: '-10,522930' is not a number"),
        (ST.replace("-10.522930", "1e300"), "should be less than"),
        (ST.replace("Beta  =   0.0", "Beta  =   5.0"), "Beta: is 5; run a case of straight"),
        (ST.replace("0.31750", "0.00000"), "area: should be greater"),
        (ST * 201, "limit of 200 operating points"),
        (ST + " " * MAX_BYTES, "larger than the limit of 4096 KiB"),
        (xflr5_log().partition("Longitudinal")[0], r"stability analysis \(type 7\)"),
        (xflr5_log(ELEVATOR).partition("Nde")[0], "CNde: is missing"),
        (xflr5_log(factor=0), "CLa: is 0 where Zw is"),
    ],
    ids=lambda value: value[:24] if len(value) < 60 else "",
)
def test_a_fault_is_named(read, text, said):
    with pytest.raises(InputError, match=f"out.txt: .*{said}"):
        read(text)


def test_the_geometry_is_not_the_output():
    with pytest.raises(InputError, match="is AVL's geometry, not its output"):
        read_listing(LISTINGS / "trainer.avl")
