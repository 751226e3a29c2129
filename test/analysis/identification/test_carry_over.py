"""A model file that is given with a corrected aircraft file."""

import json
from dataclasses import replace

import numpy as np
import pytest
from known_model import known, write_known
from pitching import pitching_log
from trainer import AIRCRAFT

from l2f_ros import api
from l2f_ros.analysis.export.aerodynamics import steady_point
from l2f_ros.analysis.identification.document import result_document
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.analysis.identification.learned import load_learned
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.output import write_json
from l2f_ros.dynamics.linear_model import state_space
from l2f_ros.logs.stand_in import stand_in
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.terms import parse_term

HERTZ = np.array([0.3, 1.0, 2.0])


def changed(aircraft, surfaces=None, **values):
    data = aircraft.model_dump() | values
    return Aircraft.model_validate(
        data | {"effectors": [each | (surfaces or {}) for each in data["effectors"]]}
    )


def elevator(travel):
    return [{"name": "elevator", "min": -travel, "max": travel, "pitch": -1}]


def saved(path, angles_from, learned=None, **entries):
    write_known(path, learned or known())
    entries["angles_from"] = angles_from
    path.write_text(json.dumps(json.loads(path.read_text()) | entries))
    return path


def test_it_is_what_the_log_gives_with_the_corrected_file(tmp_path):
    inertia = {"xx": 0.3, "yy": 0.3, "zz": 0.55}
    right = changed(AIRCRAFT, effectors=elevator(0.2))
    wrong = changed(AIRCRAFT, effectors=elevator(0.4), mass=4.0, chord=0.24, inertia=inertia)
    log = replace(pitching_log(3, 15.0), angles_from="ardupilot")
    doubled = [replace(s, surfaces=2 * s.surfaces, commands=2 * s.commands) for s in log.segments]
    first = identify([replace(log, segments=doubled)], wrong, ModelingSettings())
    write_json(tmp_path / "model.json", result_document(first))
    again = identify([log], right, ModelingSettings())
    carried = load_learned(tmp_path / "model.json", right)
    assert carried.aircraft == carried.fit.aircraft == right
    known_ones = (again.model.identified * carried.model.identified) > 0
    assert known_ones[4, [0, 3, 5]].all()
    errors = np.abs(carried.model.derivatives - again.model.derivatives) / again.model.sigmas.clip(
        1e-9
    )
    assert errors[known_ones].max() < 0.5
    assert carried.model.sigmas[known_ones] == pytest.approx(again.model.sigmas[known_ones], 0.15)
    ours, theirs = (each.fit.response(HERTZ, 18.0, 1.2) for each in (carried, again))
    assert ours[0][1] == pytest.approx(theirs[0][1], rel=0.02)
    errors = [np.linalg.norm(each[1][1], axis=1) for each in (ours, theirs)]
    assert errors[0] == pytest.approx(errors[1], rel=0.15)
    assert carried.coverage["elevator"][1] == pytest.approx(
        again.coverage()["elevator"]["max"], 0.1
    )


@pytest.mark.parametrize(("angles_from", "gain"), [("log", 1), ("ardupilot", 2), ("px4", 2)])
def test_the_motion_stays_and_only_angles_from_the_travel_follow_it(tmp_path, angles_from, gain):
    before = known(extra_terms=[(3, "aileron*p", 0.4), (4, "q^2", 30.0), (0, "weight", 0.1)])
    old = before.aircraft
    halved = [
        e.model_dump() | {"min": e.min / 2, "max": e.max / 2, "px4": ()} for e in old.effectors
    ]
    inertia = {"xx": 0.1, "yy": 0.12, "zz": 0.2, "xz": -0.02}
    new = changed(old, effectors=halved[::-1], mass=2.6, span=1.5, chord=0.22, inertia=inertia)
    after = load_learned(saved(tmp_path / "model.json", angles_from, before), new)
    assert (after.aircraft.mass, after.fit) == (2.6, None)
    assert "carried over" in after.notes[0]
    (a, b), (new_a, new_b) = (
        state_space(each.aircraft, each.model.derivatives, each.trim()) for each in (before, after)
    )
    assert new_a == pytest.approx(a)
    assert new_b == pytest.approx(gain * b)

    def accelerations(learned, surface):
        model, plane, loads = learned.model, learned.aircraft, np.zeros(6)
        lengths = np.array([plane.span, plane.chord, plane.span])
        point = steady_point(learned) | dict(zip("pqr", 0.02 * lengths, strict=True))
        point |= dict.fromkeys(plane.effector_names, surface)
        for row, name, value in zip(
            model.term_coefficients, model.term_names, model.term_values, strict=True
        ):
            loads[row] += plane.wing_area * value * np.prod([point[f] for f in parse_term(name)])
        turning = np.linalg.solve(plane.inertia.matrix(), lengths * loads[3:])
        return [*loads[:3] / plane.mass, *turning]

    assert accelerations(after, 0.1 / gain) == pytest.approx(accelerations(before, 0.1))
    variances = np.reshape(after.model.axis_covariances, (3, 4, 4))[1].diagonal()[:3]
    assert np.sqrt(variances) == pytest.approx(after.model.sigmas[4, [0, 3, 6]])


def test_a_corrected_sign_and_a_guessed_inertia_are_followed(tmp_path):
    before = known(changed(known().aircraft, {"px4": ()}))
    flipped = [e.model_dump() | {"roll": -e.roll} for e in before.aircraft.effectors]
    inertia = before.aircraft.inertia.model_dump() | {"error": 0.45}
    new = changed(before.aircraft, effectors=flipped, inertia=inertia)
    after = load_learned(saved(tmp_path / "model.json", "ardupilot", before), new).model
    assert after.derivatives[3, 5] == pytest.approx(-before.model.derivatives[3, 5])
    assert after.sigmas[4, 0] == pytest.approx(0.7 * np.hypot(0.08, 0.45))


@pytest.mark.parametrize(
    ("angles_from", "surfaces", "values", "entries", "cause"),
    [
        (None, {"min": -0.2, "max": 0.2}, {}, {}, "not recorded whether"),
        ("ardupilot", {"min": -0.2}, {}, {}, "more on one side"),
        ("log", {"yaw": 0.5}, {}, {}, "aileron has a share of other axes"),
        ("log", {}, {"inertia": {"xx": 0.7, "yy": 0.9, "zz": 1.5}}, {}, "times over"),
        ("log", {}, {"airspeed": {"min": 12, "cruise": 21, "max": 30}}, {"airspeed_assumed": True},
         "not the one that was assumed"),
    ],
)  # fmt: skip
def test_what_cannot_be_carried_over_is_refused(
    tmp_path, angles_from, surfaces, values, entries, cause
):
    path = saved(tmp_path / "model.json", angles_from, **entries)
    assert load_learned(path, known().aircraft).notes == []
    with pytest.raises(InputError, match=f"{cause}.*give the log"):
        load_learned(path, changed(known().aircraft, surfaces, **values))


def test_a_model_without_an_aircraft_has_its_responses_but_is_not_exported(tmp_path):
    log = replace(pitching_log(4, 10.0), effectors=("pitch_command",), stand_in=stand_in())
    log.segments = [replace(s, surfaces=-s.surfaces, commands=-s.commands) for s in log.segments]
    result, path = identify([log], log.stand_in, ModelingSettings()), tmp_path / "model.json"
    write_json(path, result_document(result))
    for aircraft in (None, known().aircraft):
        learned = load_learned(path, aircraft)
        assert learned.aircraft.effector_names == ("pitch_command",)
        ours, theirs = (each.fit.response(HERTZ, 18.0, 1.2)[0][1] for each in (learned, result))
        assert ours == pytest.approx(theirs)
        with pytest.raises(InputError, match="export the log itself with --aircraft"):
            api.export(path, "matlab", tmp_path / "out", aircraft=aircraft)
    assert learned.aircraft.airspeed == known().aircraft.airspeed
    with pytest.raises(InputError, match="one is per radian, and the other per unit"):
        api.compare(path, saved(tmp_path / "angles.json", "log"))


def test_models_made_with_two_travels_are_compared_on_one(tmp_path):
    right = changed(known().aircraft, {"px4": ()})
    halved = changed(right, {"min": -0.22, "max": 0.22})
    first = saved(tmp_path / "first.json", "ardupilot", known(right, 0.02))
    other = load_learned(first, halved)
    other.model.r_squared = known().model.r_squared
    second = saved(tmp_path / "second.json", "ardupilot", other)
    with pytest.warns(InputWarning, match="has another travel"):
        assert api.compare(first, second)["changed"]
    assert api.compare(first, second, aircraft=right)["changed"] == []
