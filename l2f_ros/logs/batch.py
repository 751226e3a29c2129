"""Reading the logs that one command is given."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs.channels import IncompleteLog
from l2f_ros.logs.checks.same_aircraft import check_same_aircraft
from l2f_ros.logs.flight_data import MIN_FLIGHT, FlightLog
from l2f_ros.logs.flight_log import read_flight
from l2f_ros.logs.flight_phases import NoFlight, Window
from l2f_ros.logs.formats.merge import SeparateFlights
from l2f_ros.logs.mapping import load_mapping

MIN_AMONG_OTHERS = 2.0  # s of flight in a log that is not the only one


def refuse_repeats(paths: Sequence[Path]) -> None:
    """Raise an InputError for a flight that is given twice, by any of its names."""
    for first, second in itertools.combinations(paths, 2):
        is_linked = first.exists() and second.exists() and first.samefile(second)
        if is_linked or first.resolve() == second.resolve():
            raise InputError(second, "", "is given twice, which would overstate what is known")


def read_logs(
    paths: Sequence[Path],
    aircraft: Aircraft | None,
    mapping: Path | None = None,
    window: tuple[float, float] = (0.0, math.inf),
    progress: Callable[[float], None] = lambda done: None,
    warn: Callable[[str], None] = lambda warning: None,
) -> list[FlightLog]:
    """The flights in these files, within `window`: seconds from the start of each.

    Files that each hold only some channels are merged into one flight. Among several logs, one
    with too little flight is skipped, and `warn` is told why. Without an aircraft, each log
    is read with a `stand_in` of its own. Logs that their parameters show to be of different
    aircraft are refused.
    """
    names = load_mapping(mapping)
    alone = Window(*window)
    each = alone._replace(least=MIN_AMONG_OTHERS) if len(paths) > 1 else alone
    logs: list[FlightLog] = []
    skipped: list[InputError] = []

    def advance(share: float) -> None:
        progress((len(logs) + len(skipped) + share) / len(paths))

    for path in map(Path, paths):
        try:
            logs.append(read_flight(path, (), aircraft, names, each, advance))
        except NoFlight as error:
            skipped.append(error)
        except IncompleteLog as error:
            if len(paths) == 1 or any(Path(other).is_dir() for other in paths):
                raise
            together = Path(f"{paths[0]} and {len(paths) - 1} more")
            try:
                return [
                    read_flight(together, list(map(Path, paths)), aircraft, names, alone, progress)
                ]
            except (IncompleteLog, SeparateFlights):
                raise error from None
    if not logs:
        raise skipped[0]
    if alone.is_short(total := sum(log.flying_time for log in logs)):
        cause = f"too little flight: {total:.1f} s in all logs, where {MIN_FLIGHT:g} s are needed"
        raise InputError(logs[0].path, "", cause)
    check_same_aircraft(logs)
    for refusal in skipped:
        warn(f"Skipped {refusal}")
    return logs
