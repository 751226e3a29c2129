"""The contents of a design file, checked and turned into a Design."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from l2f_ros.analysis.certificates.design import Design, Mode, Uncertainty
from l2f_ros.control.l1 import AdaptiveLaw, ControlFilter, Subsystem
from l2f_ros.control.l1.matrices import Array, as_matrix
from l2f_ros.core.aircraft import FORMAT_VERSION, FormatVersion
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import REQUIRED, Settings, group, parameter, validate

MAX_SUBSYSTEMS = 12
MAX_ORDER = 12
"""The most states of the reference system: the plant's, D0's and one for each input."""
MAX_ENTRIES = 3000
"""The most entries in all inequalities together: their number times the order squared."""
MAX_ENTRY = 1e6


def _numbers(value: Any) -> list[float]:
    row = value if isinstance(value, list) else [value]
    for entry in row:
        if isinstance(entry, bool) or not isinstance(entry, int | float):
            raise ValueError(f"should hold numbers, not {str(entry)[:40]!r}")
        if not abs(entry) <= MAX_ENTRY:
            raise ValueError(f"should hold finite numbers of at most {MAX_ENTRY:g} in size")
    if not 1 <= len(row) <= MAX_ORDER:
        raise ValueError(f"should have 1 to {MAX_ORDER} numbers in a row")
    return row


def _rows(value: Any) -> list[list[float]]:
    """A list of rows. A flat list is a column, and a number is 1 x 1."""
    rows = [_numbers(row) for row in (value if isinstance(value, list) else [value])]
    if not 1 <= len(rows) <= MAX_ORDER or len({len(row) for row in rows}) != 1:
        raise ValueError(f"should be 1 to {MAX_ORDER} rows of equal length")
    return rows


Matrix = Annotated[list[list[float]], BeforeValidator(_rows)]
Polynomial = Annotated[list[float], BeforeValidator(_numbers)]


class SubsystemEntry(Settings):
    """One subsystem."""

    a: Matrix = parameter(REQUIRED, "", "A, n x n and stable.")
    b: Matrix = parameter(REQUIRED, "", "B, n x m.")
    k: Matrix | None = parameter(None, "", "Feedforward gain, m x m.")
    c: Matrix | None = parameter(None, "", "C, m x n. Without k, it sets k for unit gain.")


class FilterEntry(Settings):
    """D0(s), in one of three forms."""

    gain: Matrix | None = parameter(None, "rad/s", "A constant m x m gain, or one number for all.")
    numerator: Polynomial | None = parameter(None, "", "Of D0(s) in every channel.")
    denominator: Polynomial | None = parameter(None, "", "Highest power first.")
    a: Matrix | None = parameter(None, "", "A of a state-space D0(s).")
    b: Matrix | None = parameter(None, "", "Its B.")
    c: Matrix | None = parameter(None, "", "Its C.")
    d: Matrix | None = parameter(None, "", "Its D.")


class UncertaintyEntry(Settings):
    """The sets that omega, theta and d lie in."""

    input_gain: list[Matrix] = parameter([], "", "Vertices of omega, each m x m.")
    theta: list[Matrix] = parameter([], "", "Vertices of theta, each n x m.")
    disturbance: float = parameter(0.0, "", "The largest |d|.", ge=0, le=MAX_ENTRY)


class DesignFile(Settings):
    """What `l2f certify` reads."""

    format: FormatVersion = parameter(FORMAT_VERSION, "", "Version of the file format.", ge=1)
    subsystems: list[SubsystemEntry] = parameter(
        REQUIRED, "", "The switched desired dynamics.", min_length=1, max_length=MAX_SUBSYSTEMS
    )
    transitions: list[tuple[int, int]] | None = parameter(
        None, "", "The switches [from, to] that can happen, counted from 0; by default all."
    )
    filter: FilterEntry = parameter(REQUIRED, "", "D0(s).")
    uncertainty: UncertaintyEntry = group(UncertaintyEntry, "What is unknown.")
    sample_time: float = parameter(REQUIRED, "s", "Ts.", ge=1e-9, le=100)
    dwell_time: float | None = parameter(None, "s", "Least time between switches.", gt=0, le=1e6)
    reference: float = parameter(0.0, "", "The largest |r|.", ge=0, le=MAX_ENTRY)
    initial_state: float = parameter(0.0, "", "The largest |x(0)|.", ge=0, le=MAX_ENTRY)
    law: AdaptiveLaw = parameter("bias_free", "", "The adaptive law.")
    reinitialised: bool = parameter(False, "", "Whether switches restart the predictor.")
    decay_reserve: float = parameter(0.1, "", "a*.", ge=0.001, lt=1)
    prediction_error: float | None = parameter(None, "", "A delta_0 to meet.", gt=0)


def parse_design(data: object, source: object) -> Design:
    """The design in a file's contents. An InputError names `source` and the field."""
    entry = validate(DesignFile, data, source)
    subsystems = _subsystems(entry, source)
    states, inputs = subsystems[0].b.shape
    with _blaming(source, "filter"):
        filter = _filter(entry.filter, inputs)
    with _blaming(source, "uncertainty"):
        uncertainty = Uncertainty(
            _vertices("input_gain", entry.uncertainty.input_gain, np.eye(inputs)),
            _vertices("theta", entry.uncertainty.theta, np.zeros((states, inputs))),
            entry.uncertainty.disturbance,
        )
    design = Design(
        [Mode(subsystem, filter) for subsystem in subsystems],
        uncertainty,
        entry.sample_time,
        _dwell_time(entry, source),
        reference=entry.reference,
        initial_state=entry.initial_state,
        law=entry.law,
        transitions=_transitions(entry, source),
        reinitialised=entry.reinitialised,
        decay_reserve=entry.decay_reserve,
        prediction_error=entry.prediction_error,
    )
    _check_size(design, states + filter.order + inputs, source)
    return design


@contextmanager
def _blaming(source: object, section: str) -> Iterator[None]:
    """Move the library's complaint about an argument to that field of the file."""
    try:
        yield
    except InputError as error:
        raise InputError(source, f"{section}.{error.field}".rstrip("."), error.cause) from None


def _subsystems(entry: DesignFile, source: object) -> list[Subsystem]:
    subsystems: list[Subsystem] = []
    for index, item in enumerate(entry.subsystems):
        with _blaming(source, f"subsystems.{index}"):
            if subsystems:
                as_matrix("", "b", item.b, (subsystems[0].states, subsystems[0].inputs))
            subsystems.append(Subsystem(item.a, item.b, item.k, item.c))
    return subsystems


def _filter(entry: FilterEntry, inputs: int) -> ControlFilter:
    given = entry.model_dump(exclude_none=True)
    if set(given) == {"gain"}:
        gain = np.array(given["gain"])
        gain = gain * np.eye(inputs) if gain.size == 1 else gain
        return ControlFilter.constant(as_matrix("", "gain", gain, (inputs, inputs)))
    if set(given) == {"numerator", "denominator"}:
        return ControlFilter.from_transfer_function(**given, inputs=inputs)
    if set(given) == {"a", "b", "c", "d"}:
        as_matrix("", "d", given["d"], (inputs, inputs))
        return ControlFilter(**given)
    raise InputError("", "", "give gain, or numerator and denominator, or a, b, c and d")


def _vertices(name: str, matrices: list[Matrix], nominal: Array) -> list[Array]:
    shape = (len(nominal), len(nominal.T))
    return [as_matrix("", f"{name}.{i}", m, shape) for i, m in enumerate(matrices)] or [nominal]


def _dwell_time(entry: DesignFile, source: object) -> float:
    if entry.dwell_time is None:
        if len(entry.subsystems) > 1:
            raise InputError(
                source, "dwell_time", "is missing; give the least time between switches"
            )
        return math.inf
    if entry.dwell_time < entry.sample_time:
        raise InputError(
            source, "dwell_time", "is shorter than sample_time; switches fall on samples"
        )
    return entry.dwell_time


def _transitions(entry: DesignFile, source: object) -> list[tuple[int, int]] | None:
    count = len(entry.subsystems)
    for index, pair in enumerate(entry.transitions or ()):
        if not all(0 <= end < count for end in pair):
            raise InputError(
                source, f"transitions.{index}", f"subsystems run from 0 to {count - 1}"
            )
    return None if entry.transitions is None else sorted(set(entry.transitions))


def _check_size(design: Design, order: int, source: object) -> None:
    if order > MAX_ORDER:
        cause = f"plant, filter and inputs make {order} states; the limit is {MAX_ORDER}"
        raise InputError(source, "subsystems", cause)
    sets = design.uncertainty
    count = len(design.modes) * len(sets.input_gains) * len(sets.thetas) + len(design.switches())
    limit = MAX_ENTRIES // max(order, 4) ** 2
    if count > limit:
        raise InputError(
            source,
            "uncertainty",
            f"subsystems x input gains x thetas, plus transitions, make {count} inequalities; "
            f"the limit at {order} states is {limit}",
        )
