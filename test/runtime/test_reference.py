from pathlib import Path

from l2f_ros.runtime.reference import reference_page


def test_the_parameter_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "parameters.md"
    assert page.read_text(encoding="utf-8") == reference_page(), "run `make docs`"


def test_a_row_has_type_unit_default_range_and_meaning():
    row = "| `plant.servos.lag` | number | s | `0.03` | 0.005 to 0.5 | First-order time constant. |"
    assert row in reference_page().splitlines()
    assert "| `effectors.N.px4.N.channel` | integer |  | required |" in reference_page()
