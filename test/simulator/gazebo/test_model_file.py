from xml.etree.ElementTree import tostring

import numpy as np
import pytest
from plank_sdf import write_plank

from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.gazebo.model_file import MAX_BYTES, inertial
from l2f_ros.simulator.gazebo.models import gazebo_values, open_model


def read(folder, *changes, **values):
    model = write_plank(folder, *changes, battery=False)
    return open_model(load_scenario("gazebo", gazebo_values(str(model)) | values))[0]


def test_nothing_stays_that_could_download_render_or_open_a_socket(tmp_path):
    radio = '<plugin filename="ArduPilotPlugin" name="ArduPilotPlugin"/></model>'
    with pytest.warns(InputWarning, match="left out: ArduPilotPlugin"):
        model = read(tmp_path, ("</model>", radio), **{"vehicle.gui": True})
    text = tostring(model.root, encoding="unicode")
    assert not any(word in text for word in ("https", "sensor", "ArduPilot", "Multicopter"))
    assert text.count("::LiftDrag") == 4
    assert model.joints == ["port", "starboard", "tail", "fin"]
    assert model.linkages[1] == (0, -1, -0.5, 0.5)
    assert model.motors[0].thrust == pytest.approx((1e-5 * 900**2, 0, 0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("</sdf>", ""), "is not valid XML"),
        (("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "XML entities"),
        (("</sdf>", "<world/></sdf>"), "one <model> in <sdf>, not a world"),
        (
            ("</model>", "<include><uri>https://example.invalid/x</uri></include></model>"),
            "download",
        ),
        (('name="tail"', 'name="stab"'), "no free revolute joint 'tail'.*shaft, stab, fin"),
        (("<mass>1</mass>", "<mass>1 kg</mass>"), "link hull: inertial/mass: should be a number"),
        (("<mass>1</mass>", "<mass>0</mass>"), "link hull: its mass and inertia must be above 0"),
        (("<ixx>0.08", "<ixx>inf"), "inertia/ixx: should be a number"),
        (("::LiftDrag", "::Wing"), "has no LiftDrag"),
        (("<linkName>rotor", "<linkName>prop"), "linkName: the model has no link 'prop'"),
        (("::MulticopterMotorModel", "::LiftDrag"), "has no MulticopterMotorModel"),
        (
            ("<parent>hull</parent><child>rotor", "<parent>world</parent><child>rotor"),
            "to the world",
        ),
        (("</sdf>", "</sdf>" + " " * MAX_BYTES), "larger than the limit"),
        (("</model>", "<model>" * 2000 + "</model>" * 2001), "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_model_is_refused_by_its_file_and_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=f"model.sdf: .*{message}"):
        read(tmp_path, change)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_model_is_read_as_any_editor_saves_it(tmp_path, encoding):
    path = write_plank(tmp_path, ("</sdf>", "<!-- Müller --></sdf>"), battery=False) / "model.sdf"
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert len(open_model(load_scenario("gazebo", gazebo_values(str(path))))[0].joints) == 4


def test_an_inertia_just_past_the_triangle_inequality_is_moved_inside_it():
    found = inertial(1.0, np.diag([0.07, 0.08, 0.153])).find("inertia")
    xx, yy, zz = (float(found.findtext(name)) for name in ("ixx", "iyy", "izz"))
    assert zz < xx + yy
    assert (xx, yy, zz) == pytest.approx((0.07, 0.08, 0.153), rel=0.02)
