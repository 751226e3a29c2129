"""Running one node as a process: `python -m l2f_ros.nodes.main NODE --ros-args ...`."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
from collections.abc import Sequence

from l2f_ros.errors import InputError
from l2f_ros.nodes.lifetime import Lifetime

_CLASSES = {
    "vehicle": "vehicle.VehicleNode",
    "ndi": "stage.StageNode",
    "l1": "stage.StageNode",
    "supervisor": "supervisor.SupervisorNode",
    "guidance": "guidance.GuidanceNode",
    "pti": "stage.StageNode",
    "modeling": "modeling.ModelingNode",
    "recorder": "recorder.RecorderNode",
    "player": "player.PlayerNode",
}
_OFF_PATH = ("guidance", "pti", "modeling", "recorder")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 after a signal or a good flight, 1 after a bad one, 2 for bad input."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or arguments[0] not in _CLASSES:
        print(f"usage: {{{','.join(_CLASSES)}}} --ros-args -p scenario:=NAME", file=sys.stderr)
        return 2
    lifetime = Lifetime()
    _tune_process(arguments[0])
    try:
        _run(arguments, lifetime)
    except InputError as error:
        if not lifetime.tell(error=error.args):
            print(f"{arguments[0]}: error: {error}", file=sys.stderr)
        return 2
    return int(lifetime.failed)


def _tune_process(role: str) -> None:
    """Set what numpy, and the threads of DDS, inherit."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    if role in _OFF_PATH and sys.platform == "linux":
        with contextlib.suppress(OSError):
            _give_way()


def _give_way() -> None:
    """Let the critical path run first. A batch thread keeps its share, but preempts nobody."""
    policy, priority = os.sched_getscheduler(0), os.sched_getparam(0).sched_priority
    if policy == os.SCHED_OTHER:
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    elif priority > 1:
        os.sched_setparam(0, os.sched_param(priority - 1))


def _run(arguments: list[str], lifetime: Lifetime) -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from l2f_ros.nodes.network import stay_on_loopback

    module, name = _CLASSES[arguments[0]].split(".")
    kind = getattr(importlib.import_module(f"l2f_ros.nodes.{module}"), name)
    stay_on_loopback()
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError("--ros-args", "", str(error).splitlines()[0]) from None
    try:
        node = kind(arguments[0], lifetime)
        try:
            node.run()
        finally:
            node.close()
            node.destroy_node()
    finally:
        rclpy.shutdown()


if __name__ == "__main__":
    sys.exit(main())
