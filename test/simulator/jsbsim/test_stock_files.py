import os
import shutil
from pathlib import Path

import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.jsbsim.stock_files import ModelFile, stock_root


@pytest.fixture
def folder(tmp_path):
    """A user's copy of the J3Cub, whose engine and systems are in files beside it."""
    return Path(shutil.copytree(stock_root() / "aircraft" / "J3Cub", tmp_path / "my plane"))


def edit(folder, old, new):
    file = folder / "J3Cub.xml"
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))


def test_a_folder_or_its_file_gives_the_same_aircraft_as_the_name(folder):
    expected = stock_values("J3Cub", 30)["aircraft"]
    for model in (folder, folder / "J3Cub.xml"):
        values = stock_values(str(model), 30)
        assert values["aircraft"] == expected
        assert Path(values["plant.model"]) == folder.resolve() / "J3Cub.xml"


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc to list open files")
def test_a_model_opens_no_socket_and_no_file(folder, tmp_path, monkeypatch):
    declared = '<input port="51371"/><output name="log.csv" type="CSV" rate="10"/>'
    edit(folder, "</fdm_config>", declared + "</fdm_config>")
    monkeypatch.chdir(tmp_path)
    files, descriptors = set(tmp_path.rglob("*")), set(os.listdir("/proc/self/fd"))
    fdm = ModelFile(str(folder)).load()
    assert fdm.run()
    assert set(os.listdir("/proc/self/fd")) <= descriptors
    assert set(tmp_path.rglob("*")) == files
    assert not fdm.get_output_filename(0)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("ah1s", "helicopter"),
        ("F450", "multicopter"),
        ("weather-balloon", "balloon"),
        ("ZLT-NT", "airship"),
        ("J246", "rocket"),
        ("blank", "old format"),
        ("j3cub", "did you mean 'J3Cub'"),
        ("", "neither"),
    ],
)
def test_what_is_no_aeroplane_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        ModelFile(model)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</fdm_config>", "", "is not XML"),
        ("Conventional Controls.xml", "absent.xml", "absent"),
        ('unit="FT2"', 'unit="ACRES"', "ACRES"),
    ],
)
def test_a_broken_model_is_refused_quietly(folder, capfd, old, new, message):
    edit(folder, old, new)
    with pytest.raises(InputError, match=message):
        stock_values(str(folder), 30)
    assert capfd.readouterr() == ("", "")


def test_a_folder_with_no_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no .*\.xml"):
        ModelFile(str(tmp_path))
