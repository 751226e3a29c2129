"""The `l2f` command. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from l2f_ros import __version__
from l2f_ros.cli.streams import lasting_streams
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.interrupts import deferred_interrupts
from l2f_ros.core.output import printable, saved_together

COMMANDS = {
    "fly": "Fly a scenario, and write its bag, summary and report.",
    "watch": "Serve a live page of a running flight.",
    "report": "Rebuild the report of a flight from its bag.",
    "replay": "Run a bag through the components again, and compare.",
    "identify": "Learn a model from flight logs.",
    "compare": "Say which axes differ between two flights, logs or models.",
    "tune": "Design PX4 or ArduPlane gains from a log, a flight or a model.",
    "export": "Write a learned model for JSBSim, Gazebo, MATLAB or python-control.",
    "serve": "Serve a simulated aircraft to a PX4 or ArduPlane SITL.",
    "paper": "Fly the paper's flight-test matrix, and write one report.",
    "campaign": "Fly a Monte Carlo campaign.",
    "certify": "Say whether the gains of a flight, a model or a design are stable.",
    "multisine": "Design, plot and export multisine inputs.",
    "new-aircraft": "Write an aircraft file from what a builder can measure.",
    "check": "Validate an aircraft file, or run the pre-flight check.",
}
# These go on for long after their first file, and keep what they have whatever happens next.
_SAVING_AS_THEY_GO = ("fly", "campaign", "serve")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. Exit status: 0 success, 1 a bad result, 2 bad input, 130 interrupted.

    If the reader of standard output has gone, the work is still done, and success gives 141.
    """
    arguments = list(sys.argv[1:] if argv is None else argv)
    # The matrices are small, so more BLAS threads only cost time. This must precede numpy.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # as standard error does
    with lasting_streams() as output, deferred_interrupts(patience=0):
        status = _run(arguments)
        output.flush()
        if output.failure is None:
            return status
        if isinstance(output.failure, BrokenPipeError):
            return status or 141
        print(f"l2f: error: standard output: {output.failure.strerror}", file=sys.stderr)
        return status or 2


def _run(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="l2f", description="Learn-to-Fly on ROS 2.")
    parser.add_argument("--version", action="version", version=f"l2f_ros {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary)
            if arguments[:1] == [name]:
                stem = name.replace("-", "_")
                module = importlib.import_module(f"l2f_ros.cli.{stem}")
                module.add_arguments(subparser)
        parsed = parser.parse_args(arguments)
        piecemeal = parsed.command in _SAVING_AS_THEY_GO
        with _printed_warnings(), contextlib.nullcontext() if piecemeal else saved_together():
            return int(module.run(parsed))
    except InputError as error:
        print(f"l2f: error: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        if error.name not in ("jsbsim", "matplotlib"):  # an aircraft's computer may lack these
            raise
        print(f"l2f: error: this command needs {error.name}: pip install it", file=sys.stderr)
        return 2
    except OSError as error:
        print(
            f"l2f: error: {InputError(error.filename or '', '', error.strerror or str(error))}",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("l2f: interrupted", file=sys.stderr)
        return 130


@contextlib.contextmanager
def _printed_warnings() -> Iterator[None]:
    """Print each doubt about the input once, however many files or steps bring it up."""
    said: set[tuple[str, ...]] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, *place: Any, **more: Any) -> None:
        if not isinstance(message, InputWarning):
            usual(message, *place, **more)
        elif message.args[1:] not in said:
            said.add(message.args[1:])
            print(printable(f"l2f: warning: {message}", "?"), file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
