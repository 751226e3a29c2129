"""What the readers of autopilot logs share."""

from __future__ import annotations

import contextlib
import errno
import io
import os
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.axes import AXES
from l2f_ros.logs.channels import KINDS, RawLog, Series, plain_name
from l2f_ros.logs.formats.columns import INPUT_MARK, ColumnFinder
from l2f_ros.logs.formats.table import run_forward
from l2f_ros.logs.mapping import Mapping

_STDERR = 2


@contextlib.contextmanager
def parsing(log: RawLog) -> Iterator[None]:
    """Around a library's parser, which prints its complaints and raises errors of any kind."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed), _muted():
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno != errno.EINVAL:  # which a bad offset gives
            raise
        cause = f"is a damaged or cut-off {log.kind}: {str(error)[:200] or type(error).__name__}"
        raise InputError(log.path, "", cause) from None


@contextlib.contextmanager
def _muted() -> Iterator[None]:
    """Silence compiled code: pymavlink's indexer writes a line for every damaged byte."""
    saved = os.dup(_STDERR)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), _STDERR)
        yield
    finally:
        os.dup2(saved, _STDERR)
        os.close(saved)


def sampled(time: Array, values: Array) -> Series | None:
    """The finite samples in order of time, or None if they are too few."""
    with np.errstate(invalid="ignore"):
        series = Series(time, np.asarray(values, dtype=np.float64)).finite()
    if len(series.time) < 2:
        return None
    time, order = run_forward(series.time, [])
    return Series(time, series.values[order])


def scaled(series: Series | None, factor: float) -> Series | None:
    """The series times a factor."""
    return series and Series(series.time, series.values * factor)


def put(log: RawLog, names: Sequence[str], *choices: Sequence[Series | None]) -> None:
    """Set these channels from the first choice that has them all."""
    for choice in choices:
        found = [series for series in choice if series is not None]
        if len(found) == len(names):
            log.channels.update(zip(names, found, strict=True))
            return


def add_axis_commands(
    log: RawLog,
    aircraft: Aircraft,
    commands: Sequence[Series | None],
    flap: Series | None = None,
    gains: Sequence[float] = (1.0, 1.0, 1.0),
    mixed: Collection[int] = (),
) -> None:
    """Surfaces from roll, pitch and yaw as shares of the servos' travel.

    A full command of the autopilot takes `gains` of that travel. The axes in `mixed` share their
    servos with pitch, as elevons and a V-tail do.
    """
    present = {axis: series for axis, series in enumerate(commands) if series}
    if not present:
        return
    if not aircraft.effectors:
        for axis, series in present.items():
            log.surfaces[f"{AXES[axis]}_command"] = Series(series.time, series.values / gains[axis])
        if len(mixed) == 1:
            log.paired = {f"{AXES[axis]}_command": gains[axis] for axis in (*mixed, 1)}
        if flap:
            log.surfaces["flap_command"] = flap
        note_normalised(log)
        return
    time = next(iter(present.values())).time
    for effector, shares in zip(aircraft.effectors, aircraft.mixer().T, strict=True):
        if shares[1] and any(shares[axis] for axis in mixed):
            shares = np.sign(shares)  # the servo itself, which the autopilot has already mixed
        if any(shares[axis] for axis in present):
            share = np.clip(sum(shares[axis] * present[axis].at(time) for axis in present), -1, 1)
            travel = np.where(share > 0, effector.max, -effector.min)
            log.surfaces[effector.name] = Series(time, share * travel)
        elif flap and effector.is_flap:
            log.surfaces[effector.name] = Series(flap.time, flap.values * effector.full)
    for axis, series in present.items():  # left out, unless they are found to turn the aircraft
        if not aircraft.mixer()[axis].any():
            log.surfaces[f"{AXES[axis]}_command"] = series
    log.notes.append(
        "The surfaces are mixed from the autopilot's roll, pitch and yaw commands, with a servo's "
        "full travel taken as the full travel in the aircraft file."
    )


def note_normalised(log: RawLog) -> None:
    """Say that the surfaces are not in radians."""
    log.notes.append(
        f"No aircraft file lists the effectors, so the derivatives for {', '.join(log.surfaces)} "
        "are per unit of command, not per radian."
    )


def named_messages(mapping: Mapping) -> list[str]:
    """The topics or messages that a mapping file reads."""
    sources = (mapping.columns | mapping.effectors).values()
    return [column.partition(".")[0] for source in sources for column in source.inputs]


def apply_mapping(
    log: RawLog,
    aircraft: Aircraft,
    mapping: Mapping,
    fields: dict[str, Callable[[], Series | None]],
) -> None:
    """Take what the mapping file names from `fields`, whose keys are `message.field`."""
    headers = list(fields)
    if "time" in mapping.columns:
        raise InputError(log.path, "time", f"cannot be mapped: a {log.kind} has its own stamps")
    for column in ColumnFinder(log.path, aircraft, mapping).mapped(headers, {}):
        series = fields[column.header]()
        if series is None:
            raise InputError(log.path, column.header, "has no samples")
        if column.name.startswith(INPUT_MARK):
            log.inputs[column.name.removeprefix(INPUT_MARK)] = series
            continue
        target = log.channels if column.name in KINDS else log.surfaces
        target[column.name] = Series(series.time, column.scale * series.values + column.offset)
    ignored = set(map(plain_name, mapping.ignore))
    for target in (log.channels, log.surfaces):
        for name in [name for name in target if plain_name(name) in ignored]:
            del target[name]
