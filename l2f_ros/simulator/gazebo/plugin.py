"""The system that runs inside Gazebo's server: it moves the joints, pushes, and reports the motion.

Gazebo's own Python runs this file, because its bindings clash with the ROS wheels. So it imports
nothing of l2f_ros. Axes are Gazebo's: east-north-up and forward-left-up. `server.py` is the other
end of its connection.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Iterator
from multiprocessing.connection import Connection
from subprocess import DEVNULL
from typing import Any

from gz.math7 import Pose3d, Quaterniond, Vector3d
from gz.sim8 import Joint, Link, Model, TestFixture, World, world_entity


class Vehicle:
    """Holds up each of Gazebo's steps until it has been told what acts in that step."""

    def __init__(self, connection: Connection, setup: dict[str, Any]) -> None:
        self._connection, self._setup = connection, setup
        self._steps: deque[Any] = deque()
        self._motions: list[tuple[float, ...]] = []
        self._model: Any = None

    def pre_update(self, info: Any, ecm: Any) -> None:
        """Report what the last step did, and prepare the next."""
        try:
            if self._model is None:
                self._connection.send(self._configure(ecm))
            elif not info.paused:
                self._step(ecm)
        except (EOFError, ConnectionError):
            _end()
        except Exception:
            traceback.print_exc()
            _end()

    def _configure(self, ecm: Any) -> dict[str, Any]:
        """The model stands at the origin, so the world's axes are still its own."""
        self._model = Model(World(world_entity(ecm)).model_by_name(ecm, "aircraft"))
        links, joints = (dict(_parts(self._model, ecm, kind)) for kind in (Link, Joint))
        self._joints = [joints[name] for name in self._setup["joints"]]
        self._base = Link(self._model.canonical_link(ecm))
        self._base.enable_velocity_checks(ecm, True)
        first, *others = (link.world_inertial(ecm) for link in links.values())
        whole, base = sum(others, first), self._base.world_pose(ecm)
        self._centre = whole.pose().pos()
        self._arm = base.rot().rotate_vector_reverse(self._centre - base.pos())
        self._to_model = base.rot().inverse()
        rotors = [links[name].world_inertial_pose(ecm).pos() for name in self._setup["rotors"]]
        axes = [links[name].world_pose(ecm).rot().z_axis() for name in self._setup["rotors"]]
        return {
            "mass": whole.mass_matrix().mass(),
            "inertia": [[whole.moi()(row, column) for column in range(3)] for row in range(3)],
            "rotor_arms": [_numbers(place - self._centre) for place in rotors],
            "rotor_axes": [_numbers(axis) for axis in axes],
        }

    def _step(self, ecm: Any) -> None:
        base = self._base
        pose, turning = base.world_pose(ecm), base.world_angular_velocity(ecm)
        attitude, arm = pose.rot() * self._to_model, pose.rot().rotate_vector(self._arm)
        self._motions.append(
            (
                *_numbers(pose.pos() + arm),
                *_numbers(base.world_linear_velocity(ecm) + turning.cross(arm)),
                *_numbers(attitude.rotate_vector_reverse(turning)),
                attitude.w(),
                *_numbers(attitude),
            )
        )
        if not self._steps:
            self._connection.send(self._motions)
            self._steps.extend(self._connection.recv())
            self._motions.clear()
        angles, force, moment, push, place = self._steps.popleft()
        if place:  # Gazebo moves the body after it has taken the load, which so turns with it
            turned = Quaterniond(*place[3:])
            origin = Vector3d(*place[:3]) - turned.rotate_vector(self._centre)
            self._model.set_world_pose_cmd(ecm, Pose3d(origin, turned))
        for joint, angle in zip(self._joints, angles, strict=True):
            joint.reset_position(ecm, [angle])
        total = attitude.rotate_vector(Vector3d(*force)) + Vector3d(*push)
        base.add_world_wrench(
            ecm, total, attitude.rotate_vector(Vector3d(*moment)) + arm.cross(total)
        )


def _parts(model: Any, ecm: Any, kind: Any, scope: str = "") -> Iterator[tuple[str, Any]]:
    """Every link or every joint, with those of nested models, by its scoped name."""
    for entity in model.links(ecm) if kind is Link else model.joints(ecm):
        yield scope + kind(entity).name(ecm), kind(entity)
    for inner in map(Model, model.models(ecm)):
        yield from _parts(inner, ecm, kind, f"{scope}{inner.name(ecm)}::")


def _numbers(vector: Any) -> tuple[float, float, float]:
    return vector.x(), vector.y(), vector.z()


def _show() -> None:
    """Open the window, and tell its camera to follow closely until it says that it does."""
    window = subprocess.Popen(["gz", "sim", "-g"], stdout=DEVNULL, stderr=DEVNULL)
    order = 'track_mode: FOLLOW follow_target {name: "aircraft"} follow_pgain: 1 track_pgain: 1'
    tell = ["gz", "topic", "-t", "/gui/track", "-m", "gz.msgs.CameraTrack", "-p", order]
    ask = ["gz", "topic", "-t", "/gui/currently_tracked", "--echo", "--duration", "1"]
    while window.poll() is None:
        subprocess.run(tell, capture_output=True)
        if b"follow_pgain: 1\n" in subprocess.run(ask, capture_output=True).stdout:
            return


def _end() -> None:
    """This process leads a group of its own, which holds only itself and its window."""
    os.killpg(os.getpid(), signal.SIGKILL)


def main() -> None:
    """Serve until the connection closes."""
    connection = Connection(int(sys.argv[1]))
    setup = connection.recv()
    fixture = TestFixture(setup["world"])
    fixture.on_pre_update(Vehicle(connection, setup).pre_update)
    fixture.finalize()
    if setup["gui"]:
        threading.Thread(target=_show, daemon=True).start()
    fixture.server().run(True, 0, False)  # a world that did not load returns at once
    _end()


if __name__ == "__main__":
    main()
