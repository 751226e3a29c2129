"""Running nodes as a process: `python -m l2f_ros.ros.nodes.main NODE[,NODE...] --ros-args ...`."""

from __future__ import annotations

import importlib
import os
import sys
from collections.abc import Sequence
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.ros.lifetime import Lifetime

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


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 after a signal or a good flight, 1 after a bad one, 2 for bad input."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments or not set(arguments[0].split(",")) <= _CLASSES.keys():
        print(f"usage: {{{','.join(_CLASSES)}}} --ros-args -p scenario:=NAME", file=sys.stderr)
        return 2
    lifetime = Lifetime()
    # The matrices are small, so more BLAS threads only cost time. This must precede numpy.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    try:
        _run(arguments, lifetime)
    except InputError as error:
        if not lifetime.tell(error=error.args):
            print(f"{arguments[0]}: error: {error}", file=sys.stderr)
        return 2
    finally:
        lifetime.finish()
    return int(lifetime.failed)


def _run(arguments: list[str], lifetime: Lifetime) -> None:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from l2f_ros.ros.network import stay_on_loopback
    from l2f_ros.ros.nodes.composed import ControlLoop, run_in_threads
    from l2f_ros.ros.processes import COMPOSED

    roles = arguments[0].split(",")
    if len(roles) > 1 and tuple(roles) not in COMPOSED.values():
        groups = " or ".join(",".join(names) for names in COMPOSED.values())
        raise InputError(arguments[0], "", f"cannot share a process; {groups} can")
    stay_on_loopback()
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError("--ros-args", "", str(error).splitlines()[0]) from None
    nodes: list[Any] = []
    try:
        for role in roles:
            module, name = _CLASSES[role].split(".")
            kind = getattr(importlib.import_module(f"l2f_ros.ros.nodes.{module}"), name)
            nodes.append(kind(role, lifetime))
        if len(nodes) == 1:
            nodes[0].run()
        elif "supervisor" in roles:
            ControlLoop(nodes).run()
        else:
            run_in_threads(nodes)
    finally:
        for node in nodes:
            node.close()
            node.destroy_node()
        rclpy.shutdown()


if __name__ == "__main__":
    sys.exit(main())
