import shutil

import pytest

from l2f_ros.core.resources import share_directory
from l2f_ros.ros import interfaces

pytest.importorskip("rclpy")


def test_a_failed_build_says_why_and_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(interfaces, "_cache_folder", lambda: tmp_path / "cache")
    shutil.copy(share_directory() / "package.xml", tmp_path)
    (tmp_path / "CMakeLists.txt").write_text('message(FATAL_ERROR "no compiler here")')
    with pytest.raises(interfaces.BuildError, match="no compiler here"):
        interfaces.build_interfaces(tmp_path, "broken")
    assert not [path for path in (tmp_path / "cache").iterdir() if path.is_dir()]
