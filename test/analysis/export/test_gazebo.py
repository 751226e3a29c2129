import shlex
from contextlib import closing
from xml.etree.ElementTree import parse

import numpy as np
import pytest
from known_model import ALPHA, known

from l2f_ros.analysis.export.files import write_export
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import COEFFICIENTS
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.gazebo.models import gazebo_values
from l2f_ros.wiring.vehicle import open_vehicle


@pytest.mark.parametrize("name", ["ultrastick", "x8"])
def test_gazebo_measures_the_model_s_derivatives_on_the_copy(name, tmp_path, gazebo):
    learned = known(name, extra_terms=[(4, "alpha^2", 3.0), (4, "bias", -3.0 * ALPHA**2)])
    write_export(learned, "gazebo", folder := tmp_path / "my plane v2.1")
    with closing(open_vehicle(load_scenario("nominal", gazebo_values(str(folder))))) as vehicle:
        truth = vehicle.describe()["derivatives"]
    table = np.array([[truth[c][v] for v in learned.model.variables] for c in COEFFICIENTS])
    assert table[1:] == pytest.approx(learned.model.derivatives[1:], rel=0.02, abs=0.002)


@pytest.mark.parametrize("name", ["ultrastick", "x8"])
def test_px4_s_torques_turn_the_model_the_right_way_from_its_trim(name, tmp_path):
    learned = known(name)
    write_export(learned, "gazebo", folder := tmp_path / "cruise")
    script = (folder / "22001_gz_cruise").read_text()
    rows = [shlex.split(line) for line in script.splitlines() if line.startswith("param")]
    values = {name: float(value) for *_, name, value in rows}
    model = parse(folder / "world.sdf").find("world/model[@name='cruise']")
    assert "PX4_GZ_MODEL_NAME=cruise\n" in script
    assert len(model.findall("link[@name='base_link']/sensor")) == 4

    def moments(torque):
        """Cl, Cm and Cn of the surfaces, through PX4's mixer, its outputs and Gazebo's joints."""
        total = np.zeros(3)
        for surface in model.iterfind("plugin/control_surface"):
            servo = model.find(f"plugin[joint_name='{surface.findtext('name')}']")
            index = int(servo.findtext("sub_topic").removeprefix("servo_"))
            shares = np.sign([values[f"CA_SV_CS{index}_TRQ_{axis}"] for axis in "RPY"])
            output = shares @ torque + values[f"CA_SV_CS{index}_TRIM"]
            output *= -1 if int(values["SIM_GZ_SV_REV"]) >> index & 1 else 1
            ends = [values[f"SIM_GZ_SV_{end}{index + 1}"] for end in ("MINA", "MAXA")]
            slopes = [float(surface.findtext(f"{c}_ctrl")) for c in ("Cell", "Cem", "Cen")]
            total += np.interp(output, (-1, 1), ends) * np.array(slopes)
        return total

    wings = model.findall("plugin[cma]")
    alpha = np.radians(values["FW_PSP_OFF"])
    own = sum(float(w.findtext("cma")) * (alpha + float(w.findtext("a0"))) for w in wings)
    assert moments(np.zeros(3)) == pytest.approx([0, -own, 0], abs=0.002)
    aircraft = load_aircraft(folder / "aircraft.yaml")
    assert aircraft.effector_names == learned.aircraft.effector_names
    for axis in np.flatnonzero(aircraft.mixer().any(axis=1)):
        assert (moments(0.2 * np.eye(3)[axis]) - moments(np.zeros(3)))[axis] > 0.001
