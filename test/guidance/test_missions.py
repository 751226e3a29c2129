import json

import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.guidance.missions import read_plan
from l2f_ros.scenario import load_scenario


def item(command, latitude=0, altitude=0, frame=3, first=(0, 0)):
    values = [*first, 0, None, latitude, 8.0, altitude]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": values}


def write_plan(folder, items, encoding="utf-8", **top):
    mission = {"version": 2, "plannedHomePosition": [47.0, 8.0, 400], "items": items}
    path = folder / "field.plan"
    path.write_text(
        json.dumps({"fileType": "Plan", "version": 1, "mission": mission} | top), encoding
    )
    return path


TWO = [item(16, 47.001, 60), item(16, 47.003, 470, frame=0)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_take_off_and_landing_are_left_to_px4(tmp_path, encoding):
    landing = {"type": "ComplexItem", "complexItemType": "fwLandingPattern"}
    items = [item(22, 47.0005, 30), item(178, first=(0, 22)), item(206), *TWO, landing, *TWO]
    assert read_plan(write_plan(tmp_path, items, encoding)) == {
        "waypoints": [[47.001, 8.0, 60.0], [47.003, 8.0, 70.0]],
        "geodetic": True,
        "origin": [47.0, 8.0],
        "airspeed": 22.0,
    }


def test_a_survey_is_unpacked(tmp_path):
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": TWO}}
    assert len(read_plan(write_plan(tmp_path, [survey]))["waypoints"]) == 2


def test_a_scenario_names_a_plan_beside_it(tmp_path):
    write_plan(tmp_path, TWO)
    (tmp_path / "s.yaml").write_text("aircraft: e1\nguidance: {waypoints: field.plan}\n")
    waypoints = load_scenario(tmp_path / "s.yaml").guidance.local_waypoints()
    assert waypoints[0] == pytest.approx((111.2, 0, 60), abs=0.1)


@pytest.mark.parametrize(
    ("items", "top", "message"),
    [
        (TWO[:1], {}, "two or more"),
        ([*TWO, item(17, 47.0, 50)], {}, r"items\.2\.command: 17 cannot be flown"),
        ([*TWO, item(16, 47.0, 50, frame=10)], {}, r"items\.2\.frame"),
        ([*TWO, item(16, None, 50)], {}, r"items\.2\.params"),
        ([*TWO, item(16, float("nan"), 50)], {}, r"items\.2\.params"),
        ([*TWO, item(16, 147.0, 50)], {}, "latitude"),
        ([*TWO, {"type": "ComplexItem"}], {}, "pattern"),
        ([*TWO, 3], {}, "list of mission items"),
        (TWO, {"version": 2}, "only version 1"),
        (TWO, {"fileType": "GeoFence"}, "fileType"),
        (TWO, {"mission": {}}, "plannedHomePosition"),
    ],
)
def test_what_cannot_be_flown_is_refused(tmp_path, items, top, message):
    with pytest.raises(InputError, match=message):
        read_plan(write_plan(tmp_path, items, **top))


@pytest.mark.parametrize("text", ["", "QGC WPL 110", "[" * 100_000])
def test_what_is_not_a_plan_is_refused(tmp_path, text):
    (tmp_path / "x.plan").write_text(text)
    with pytest.raises(InputError, match=r"x\.plan"):
        read_plan(tmp_path / "x.plan")
