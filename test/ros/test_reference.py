from pathlib import Path

from l2f_ros.ros.reference import reference_page


def test_the_parameter_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "parameters.md"
    assert page.read_text(encoding="utf-8") == reference_page(), "run `make docs`"


def test_parameters_that_differ_only_in_name_share_a_row():
    assert "| `plant.effects.wind`, `plant.effects.turbulence`, " in reference_page()


def test_a_row_has_type_unit_default_range_and_meaning():
    row = "| `plant.servos.lag` | `0.03` | [0.005, 0.5] s | First-order time constant. |"
    assert row in reference_page().splitlines()
    assert "| `effectors.N.px4.N.channel` | required | integer [0, 14] |" in reference_page()
    assert "| `duration` | `null` | (0, 14400] s |" in reference_page()
