"""The fit after one of our own flights, from the sensors in its record."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from l2f_ros.analysis.identification.identify import Identification, identify
from l2f_ros.analysis.performance.fit import measure_performance
from l2f_ros.analysis.performance.model import Performance
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.logs.flight_phases import Window
from l2f_ros.logs.formats.state_bag import read_record


def identify_flight(
    record: FlightRecord, source: Path, progress: Callable[[int], object] = lambda samples: None
) -> Identification | None:
    """Of the aircraft as it was at the end: after the last change that was seen in flight, or
    reset of its model. None if too little of it was flown."""
    start = 0.0
    for topic, field in (("model", "changes"), ("status", "model_resets")):
        risen = np.diff(record.column(topic, field)) > 0
        start = record.column(topic, "frame")[1:][risen].max(initial=start)
    try:
        log = read_record(record, source, Window(start * FRAME_TIME))
        return identify([log], record.scenario.aircraft, record.scenario.modeling, (), progress)
    except InputError:
        return None


def flight_performance(record: FlightRecord, source: Path) -> Performance | None:
    """Of the whole flight. A change that has the model learned afresh seldom changes the drag."""
    try:
        log = read_record(record, source, Window())
    except InputError:
        return None
    return measure_performance([log], record.scenario.aircraft)
