import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.errors import InputError

MINIMAL = """name: twin
mass: 4951.7
inertia: {xx: 28339, yy: 32887, zz: 52149, xz: 1528}
wing_area: 39.25
span: 19.81
chord: 1.98
"""


def load(tmp_path, text, **options):
    path = tmp_path / "plane.yaml"
    path.write_text(text)
    return load_aircraft(path, **options)


def test_mass_and_geometry_identify_but_do_not_fly(tmp_path):
    assert load(tmp_path, MINIMAL).inertia.matrix()[0, 2] == -1528
    with pytest.raises(InputError, match=r"plane\.yaml: airspeed: is missing"):
        load(tmp_path, MINIMAL, to_fly=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass: 4951.7\n", "", "mass: is missing"),
        ("span:", "spann:", "spann: unknown key; did you mean 'span'"),
        ("19.81", "-19.81", "span: should be greater than 0"),
        ("1.98", ".nan", "chord: should be a finite number"),
        ("4951.7", "true", "mass: must be a number"),
        ("4951.7", "heavy", "mass: should be a valid number"),
        ("52149", "92149", "inertia: no body can have this inertia"),
        (
            "xx: 28339, yy: 32887, zz: 52149, xz: 1528",
            "xx: 1.229, yy: 0.1702, zz: 0.8808, xz: 0.9343",
            "inertia: no body can have this inertia",
        ),
        ("name: twin", "format: 2", "format: version 2 is newer"),
        ("name: twin", "effectors: [{name: q, min: -1, max: 1}]", "effectors.0.name: 'q' already"),
    ],
)
def test_refusals_name_the_file_the_field_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, MINIMAL.replace(old, new))
    assert f"plane.yaml: {message}" in str(refusal.value)


def test_e1_is_the_published_table_in_si():
    e1 = load_aircraft("e1", to_fly=True)
    slug, foot = 14.593903, 0.3048
    assert e1.mass == pytest.approx(1.910 * slug, rel=1e-4)
    assert (e1.span, e1.chord) == pytest.approx((10.17 * foot, 1.97 * foot), rel=1e-4)
    assert e1.inertia.yy == pytest.approx(8.776 * slug * foot**2, rel=1e-4)
