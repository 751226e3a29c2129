"""The type of /tf where ROS comes from wheels, which have no tf2_msgs.

Its one message is generated as ours are. It has the name, fields and type hash of the real one,
which is all that DDS, tf2 and the viewers go by. An installed tf2_msgs is always used instead.
"""

from __future__ import annotations

import importlib.util
import sys
import tempfile
from functools import cache
from pathlib import Path

from l2f_ros.core.resources import share_directory
from l2f_ros.ros.interfaces import PACKAGE, BuildError, build_interfaces, load_libraries

_NAME = "tf2_msgs"


def build() -> Path | None:
    """Generate the package, once, and return its prefix. None if the real one is installed."""
    if importlib.util.find_spec(_NAME) is not None:
        return None
    with tempfile.TemporaryDirectory(prefix="l2f-") as folder:
        source = Path(folder)
        (source / "msg").mkdir()
        (source / "msg" / "TFMessage.msg").write_text("geometry_msgs/TransformStamped[] transforms")
        for name in ("CMakeLists.txt", "package.xml"):
            text = (share_directory() / name).read_text("utf-8").replace(PACKAGE, _NAME)
            text = text.replace("<exec_depend>tf2_msgs</exec_depend>", "")
            text = text.replace("<exec_depend>geometry_msgs</exec_depend>", "")
            (source / name).write_text(text.replace("builtin_interfaces", "geometry_msgs"), "utf-8")
        return build_interfaces(source, _NAME)


@cache
def load() -> bool:
    """Make `tf2_msgs.msg` importable. False if that cannot be done: a flight does not need it."""
    try:
        prefix = build()
    except BuildError:
        return False
    if prefix is not None:
        importlib.import_module("geometry_msgs.msg")
        load_libraries(prefix, _NAME)
        sys.path.append(str(prefix / "python"))
    return True
