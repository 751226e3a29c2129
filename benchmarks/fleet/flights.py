"""What the fleet's tables share: their arguments, the plant, and flying many seeds.

PLANT is a Python file with `draw(seed)`, which names a new airframe, `scenario(name, effects, seed,
seconds, settings)` and the back end `Plant`.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import Array
from l2f_ros.scenario import parse_assignments

Row = TypeVar("Row")
_ROUTINE = ("Model good", "Control engaged", "Test inputs paused", "Recovering")


def arguments(description: str | None, first: int, seeds: int) -> argparse.ArgumentParser:
    """The parser of a table, whose published figures are for `seeds` seeds from `first`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("plant", type=_python_file)
    parser.add_argument("--first", type=int, default=first)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    return parser


def load_plant(path: Path) -> Any:
    """The plant's module."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    return importlib.import_module(path.stem)


def draw_scenario(
    args: argparse.Namespace,
    seed: int,
    seconds: float = 60.0,
    effects: dict[str, float] | None = None,
    settings: dict[str, Any] | None = None,
) -> tuple[Any, Any]:
    """The scenario of a seed's airframe, and its plant, ready to fly."""
    plant = load_plant(args.plant)
    values = (settings or {}) | parse_assignments(args.set)
    scenario = plant.scenario(plant.draw(seed), effects, seed, seconds, values)
    return scenario, plant.Plant(scenario)


def each_seed(
    judge: Callable[[argparse.Namespace, int], Row], args: argparse.Namespace
) -> Iterator[Row]:
    """What `judge` makes of each seed, in order."""
    seeds = range(args.first, args.first + args.seeds)
    if args.jobs == 1:
        yield from map(partial(judge, args), seeds)
        return
    with ProcessPoolExecutor(args.jobs) as pool:
        yield from pool.map(partial(judge, args), seeds)


def attitude_errors(record: FlightRecord) -> Array:
    """The true roll and pitch less their commands, in degrees, as the tilted IMU would see them."""
    commands = record.column("rate_command", "attitude_command")[:, :2]
    errors = np.vectorize(wrap)(record.column("truth", "attitude")[: len(commands), :2] - commands)
    return np.asarray(np.degrees(errors) + record.scenario.vehicle.options.get("tilt", 0))


def alarms(record: FlightRecord) -> tuple[str, ...]:
    """The notices of something that has gone wrong."""
    return tuple(text for _, text in record.notices if not text.startswith(_ROUTINE))


def print_totals(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The Markdown table that the manual holds, after the lines of the single flights."""
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")


def _python_file(text: str) -> Path:
    path = Path(text)
    if path.suffix != ".py" or not path.is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a Python file")
    return path
