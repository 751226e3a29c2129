import pytest

from l2f_ros.cli.main import main
from l2f_ros.simulator.gazebo import install

INSTALLER = """#!/bin/sh
echo "$@" >> "$XDG_DATA_HOME/calls"
/bin/mkdir -p "$5/bin" && /bin/cp /bin/true "$5/bin/python3"
"""


@pytest.fixture(autouse=True)
def bare_computer(tmp_path, monkeypatch):
    for name in ("CONDA_PREFIX", install.PREFIX_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(install, "SYSTEM_PREFIX", str(tmp_path / "usr"))


def add_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def test_a_flight_without_gazebo_says_how_to_get_it_and_leaves_nothing(tmp_path, capsys):
    assert main(["fly", "gazebo", "--out", str(tmp_path / "out")]) == 2
    printed = capsys.readouterr()
    assert "is not installed. Run `make gazebo`" in printed.err
    assert not printed.out
    assert not (tmp_path / "out").exists()


def test_with_no_installer_it_says_how(capsys):
    assert install.main() == 2
    assert "Install micromamba" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["micromamba", "mamba", "conda"])
def test_it_installs_once_and_from_conda_forge_alone(tmp_path, name):
    add_program(tmp_path / name, INSTALLER)
    assert (install.main(), install.main()) == (0, 0)
    (call,) = (tmp_path / "calls").read_text().splitlines()
    assert "--override-channels --channel conda-forge gz-sim8" in call
    assert install.find_gazebo().prefix == tmp_path / "l2f_ros" / "gazebo"


def test_the_system_s_gazebo_is_used_as_it_is(tmp_path):
    add_program(tmp_path / "micromamba", INSTALLER)
    add_program(tmp_path / "usr" / "bin" / "python3", "#!/bin/sh\n")
    assert install.install().prefix == tmp_path / "usr"
    assert not (tmp_path / "calls").exists()


def test_a_failed_installer_and_a_wrong_choice_are_reported(tmp_path, capsys, monkeypatch):
    add_program(tmp_path / "conda", "#!/bin/sh\nexit 3\n")
    assert install.main() == 2
    assert "could not install Gazebo: exit status 3" in capsys.readouterr().err
    monkeypatch.setenv(install.PREFIX_VARIABLE, str(tmp_path))
    assert install.main() == 2
    assert "L2F_GAZEBO: " in capsys.readouterr().err
