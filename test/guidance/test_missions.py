import json
import math

import numpy as np
import pytest

from l2f_ros.bags.flight_info import describe_flight, parse_flight_info
from l2f_ros.core.errors import InputError
from l2f_ros.guidance.course import Course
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


def jump(target, repeats):
    return item(177, frame=2, first=(target, repeats))


def numbered(*items):
    return [each | {"doJumpId": number} for number, each in enumerate(items, 1)]


def scenario(folder, items, values=None, **top):
    write_plan(folder, items, **top)
    (folder / "s.yaml").write_text("aircraft: x8\nguidance: {waypoints: field.plan}\n")
    return load_scenario(folder / "s.yaml", values)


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


def test_a_height_above_terrain_is_flown_where_the_planner_resolved_it(tmp_path):
    on_a_hill = item(16, 47.005, 50, frame=10) | {"AMSLAltAboveTerrain": 530}
    guidance = scenario(tmp_path, [*TWO, on_a_hill]).guidance
    assert guidance.waypoints[-1][2] == 130
    assert any("not between them" in note for note in guidance.plan_notes)


def test_a_scenario_names_a_plan_beside_it(tmp_path):
    write_plan(tmp_path, TWO)
    (tmp_path / "s.yaml").write_text("aircraft: e1\nguidance: {waypoints: field.plan}\n")
    waypoints = load_scenario(tmp_path / "s.yaml").guidance.local_waypoints()
    assert waypoints[0] == pytest.approx((111.2, 0, 60), abs=0.1)


@pytest.mark.parametrize(
    ("items", "top", "message"),
    [
        ([item(21)], {}, "no waypoint"),
        (TWO, {"geoFence": {"polygons": [{"polygon": 3}]}}, r"polygons\.0\.polygon"),
        ([jump(1, -1) | {"doJumpId": 1}], {}, "go round"),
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


def test_what_is_left_out_is_listed(tmp_path):
    items = [item(84, 47.0005, 30), item(3000), *TWO, item(206), item(206), item(85), item(16)]
    notes = scenario(tmp_path, items, rallyPoints={"points": [[47, 8, 50]]}).guidance.warnings()
    assert [note.removeprefix("field.plan: left out ") for note in notes] == [
        "the rally points",
        "the take-off (mission.items.0)",
        "VTOL transitions (mission.items.1)",
        "command 206 (mission.items.4 and 1 more)",
        "the landing and other items past the course's end (mission.items.6 and 1 more)",
    ]


@pytest.mark.parametrize(
    ("target", "repeats", "order", "note"),
    [
        (2, 2, [1, 2, 3, 2, 3, 2, 3, 4], ""),
        (2, -1, [2, 3], "without the 1 waypoints that lead to it"),
        (2, 30000, [2, 3], "is the whole course"),
        (9, 1, [1, 2, 3, 4], "does not exist"),
    ],
)
def test_jumps_are_followed(tmp_path, target, repeats, order, note):
    a, b, c, d = (item(16, 47 + k / 100, 60) for k in (1, 2, 3, 4))
    guidance = scenario(tmp_path, numbered(a, b, c, jump(target, repeats), d)).guidance
    assert [round((point[0] - 47) * 100) for point in guidance.waypoints] == order
    assert note in " ".join(guidance.warnings())
    assert bool(note) == bool(guidance.warnings())


@pytest.mark.parametrize(
    ("command", "values", "radius", "turns"),
    [(18, (2, 0, 120), 120, 2), (19, (100, 0, -100), -100, 2.86), (31, (1, 150, 0), 150, 1)],
)
def test_a_loiter_is_circled_its_own_way_for_as_long_as_asked(
    tmp_path, command, values, radius, turns
):
    loiter = item(command) | {"params": [*values, 0, 47.01, 8.0, 60]}
    loaded = scenario(tmp_path, [TWO[0], loiter])
    course = Course(loaded.aircraft, loaded.guidance)
    offsets = course.points() - course.waypoints[1]
    on_circle = offsets[np.abs(np.hypot(*offsets.T) - abs(radius)) < 2]
    swept = np.ptp(angles := np.unwrap(np.arctan2(on_circle[:, 1], on_circle[:, 0]))) / math.tau
    assert turns - 0.05 < swept < turns + 1
    assert np.sign(angles[-1] - angles[0]) == np.sign(radius)
    assert np.hypot(*offsets.T).min() > abs(radius) - 2


@pytest.mark.parametrize(
    "items", [TWO[:1], [item(17, 47.001, 60)], [item(22, 47.001, 60), item(21)]]
)
def test_one_place_makes_a_circle(tmp_path, items):
    loaded = scenario(tmp_path, items)
    course = Course(loaded.aircraft, loaded.guidance)
    assert np.hypot(*(course.points() - (111.2, 0)).T) == pytest.approx(course.radius, abs=0.1)
    assert course.length == pytest.approx(math.tau * course.radius)


def test_a_low_plan_is_raised_and_says_how_to_fly_it_as_planned(tmp_path):
    low = [item(16, 47.001, 30), item(16, 47.003, 50)]
    loaded = scenario(tmp_path, low)
    assert Course(loaded.aircraft, loaded.guidance).segments[0].altitudes == (35, 50)
    (note,) = loaded.guidance.warnings()
    assert all(part in note for part in ("30 m", "floor of 20 m", "altitude_floor to 15"))
    loaded = scenario(tmp_path, low, {"supervisor.altitude_floor": 15})
    assert Course(loaded.aircraft, loaded.guidance).segments[0].altitudes == (30, 50)
    assert loaded.guidance.warnings() == []
    with pytest.raises(InputError, match=r"altitude_floor: .* 30 m, .* floor of 60 m"):
        scenario(tmp_path, low, {"supervisor.altitude_floor": 60})


def test_the_fence_reaches_the_supervisor_and_the_course_must_fit_it(tmp_path):
    def fenced(radius, inclusion):
        circle = {"inclusion": inclusion, "circle": {"center": [47.002, 8.0], "radius": radius}}
        return scenario(tmp_path, TWO, geoFence={"version": 2, "circles": [circle]})

    (fence,) = fenced(300, True).supervisor.plan_fences
    assert fence.clearance(0, 0) == pytest.approx(300 - 222.4, abs=0.1)
    assert not fenced(50, False).supervisor.plan_fences[0].inclusion
    for radius, inclusion in ((200, True), (85, False)):
        with pytest.raises(InputError, match=r"plan_fences\.0: the course.*clear of this fence"):
            fenced(radius, inclusion)


@pytest.mark.parametrize("decimal", ".,")
def test_mission_planners_file_is_read_with_its_fence(tmp_path, decimal):
    rows = ["0 1 0 16 0 0 0 0 47.0 8.0 400 1", "1 0 3 22 15 0 0 0 0 0 30 1"]
    rows += ["2 0 3 16 0 0 0 0 47.001 8.0 60 1", "# far", "3 0 0 16 0 0 0 0 47.003 8.0 470 1"]
    rows += [f"4 0 0 5001 3 0 0 0 {at} 0 1" for at in ("46.9 7.9", "46.9 8.1", "47.1 8.0")]
    text = "\r\n".join(["QGC WPL 110", *rows]).replace(".", decimal)
    (tmp_path / "m.waypoints").write_text(text)
    loaded = load_scenario("x8", {"guidance.waypoints": str(tmp_path / "m.waypoints")})
    assert loaded.guidance.waypoints == ((47.001, 8.0, 60.0), (47.003, 8.0, 70.0))
    assert len(loaded.supervisor.plan_fences[0].points) == 3
    (tmp_path / "m.waypoints").write_text(text + "\n5 0 3 16 0 0")
    with pytest.raises(InputError, match="line 10"):
        read_plan(tmp_path / "m.waypoints")


def text_mission(folder, *rows, values=None):
    lines = ["QGC WPL 110", "0 1 0 16 0 0 0 0 47.0 8.0 400 1", "1 0 3 16 0 0 0 0 47.001 8 60 1"]
    (folder / "m.waypoints").write_text("\n".join([*lines, *rows]))
    (folder / "s.yaml").write_text("aircraft: x8\nguidance: {waypoints: m.waypoints}\n")
    return load_scenario(folder / "s.yaml", values)


@pytest.mark.parametrize(
    ("row", "refusal"),
    [
        ("2 0 3 16 0 0 0 0 47.003 8 12", "m.waypoints: line 4: is cut short"),
        ("2 0 0 5001 4 0 0 0 47.1 8 0 1", "m.waypoints: line 4: the fence .* cut short by 3"),
        ("2 0 3 178 0 95 -1 0 0 0 0 1", "line 4 of m.waypoints asks for 95 m/s"),
        ("2 0 3 178 0 950 -1 0 0 0 0 1", "m.waypoints: line 4, speed: should be less"),
        ("2 0 3 16 0 0 0 0 97.003 8 60 1", "m.waypoints: line 4: latitude"),
    ],
)
def test_a_refused_item_is_named_by_its_line(tmp_path, row, refusal):
    with pytest.raises(InputError, match=refusal):
        text_mission(tmp_path, row)


def test_a_speed_is_blamed_on_the_mission_only_if_it_came_from_there(tmp_path):
    loaded = text_mission(tmp_path, "2 0 3 178 0 20 -1 0 0 0 0 1")
    with pytest.raises(InputError, match=r"line 4 of m\.waypoints asks for 20 m/s"):
        loaded.with_values({"aircraft.airspeed.max": 19.5})
    with pytest.raises(InputError, match=r"--set: guidance\.airspeed: must lie"):
        loaded.with_values({"guidance.airspeed": 95})


def test_a_floor_below_the_ground_is_neither_advised_nor_accepted(tmp_path):
    loaded = text_mission(tmp_path, "2 0 3 16 0 0 0 0 47.003 8 12 1")
    (note,) = loaded.guidance.warnings()
    assert note.endswith("no floor may be below the ground, so plan 15 m or more")
    for flown in (loaded, load_scenario("x8"), loaded.with_values({"vehicle.backend": "px4"})):
        with pytest.raises(InputError, match="altitude_floor: -3 m is below the ground"):
            flown.with_values({"supervisor.altitude_floor": -3})
    with pytest.raises(InputError, match=r"raise the course$"):
        load_scenario("x8", {"guidance.altitude": 8})


def test_a_flight_from_a_hill_and_a_recorded_one_may_have_a_floor_below_the_origin():
    hill = load_scenario("x8", {"vehicle.backend": "px4", "supervisor.altitude_floor": -30})
    text = describe_flight(hill, {}, "realtime").replace('"px4",', '"jsbsim",')
    recorded = parse_flight_info(text, "bag").scenario
    assert (recorded.vehicle.backend, recorded.supervisor.altitude_floor) == ("jsbsim", -30)
