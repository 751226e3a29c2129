"""Running the flight's own state estimator over a log."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.signals import FRAME_TIME, NAN3, Actuators, Mode, State
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.logs.flight_data import Segment
from l2f_ros.logs.sampler import Readings
from l2f_ros.logs.wind_triangle import PITOT_ERROR

_REHEARSAL = 6000  # frames that the estimator learns from before it starts again at the first
_CHUNK = 2000


class Reconstruction:
    """Completes a log's readings. With `commanded`, its surfaces go through a usual servo.

    In flight the estimator has to learn as it goes. Here it can `rehearse` first, so that even a
    short manoeuvre is estimated with what the whole of it says about the aircraft.
    """

    def __init__(
        self,
        aircraft: Aircraft,
        effectors: Sequence[str],
        commanded: bool,
        pitot_error: float = PITOT_ERROR,
    ) -> None:
        known = {effector.name: effector for effector in aircraft.effectors}
        free = Effector(name="free", min=-1.6, max=1.6, rate=100)
        described = tuple(known.get(name, free) for name in effectors)
        settings = EstimatorSettings(estimate_servos=False, pitot_error=pitot_error)
        self._estimator = StateEstimator(
            aircraft.model_copy(update={"effectors": described}), settings
        )
        self._commanded = commanded
        self._settings = settings

    @property
    def servo_lag(self) -> float:
        """From a logged command to its surface, s."""
        return self._settings.servo_delay + self._settings.servo_time_constant + FRAME_TIME / 2

    @property
    def pitot_scale(self) -> float:
        """What the airspeed is divided by. It moves within about `pitot_error`."""
        return self._estimator.flow.pitot_scale

    def rehearse(self, stretches: Sequence[Readings]) -> None:
        """Learn the forces' slopes from the first minutes."""
        left = _REHEARSAL
        for readings in stretches:
            if left > 0:
                for _ in self._states(readings, left):
                    left -= 1

    def run(self, readings: Readings, advance: Callable[[int], None]) -> Segment:
        """The finished segment. `advance` is told of the frames done, now and then."""
        rows = np.empty((len(readings.time), 15 + readings.surfaces.shape[1]))
        for index, state in enumerate(self._states(readings, len(rows))):
            rows[index] = Segment.row(state)
            if index % _CHUNK == _CHUNK - 1:
                advance(_CHUNK)
        advance(len(rows) % _CHUNK)
        segment = Segment.from_rows(
            readings.time, rows, bool(np.isfinite(readings.values[:, 16]).any())
        )
        np.bitwise_or(segment.faulty, readings.bridged, out=segment.faulty)
        return replace(segment, test_inputs=readings.test_inputs, velocity=readings.velocity)

    def _states(self, readings: Readings, count: int) -> Iterator[State]:
        estimator = self._estimator
        estimator.restart()
        unmeasured = (math.nan,) * readings.surfaces.shape[1]
        count = min(count, len(readings.time))
        for start in range(0, count, _CHUNK):
            part = slice(start, min(start + _CHUNK, count))
            rows = zip(
                readings.values[part].tolist(), readings.surfaces[part].tolist(), strict=True
            )
            for frame, (v, surfaces) in enumerate(rows, start):
                raw = State(
                    frame, NAN3, (v[0], v[1], v[2]), (v[3], v[4], v[5]), (v[6], v[7], v[8]),
                    (v[9], v[10], v[11]), v[12], v[13], v[14], v[15],
                    unmeasured if self._commanded else tuple(surfaces), v[16],
                )  # fmt: skip
                command = None
                if self._commanded:
                    command = Actuators(mode=Mode.AUTONOMOUS, surfaces=tuple(surfaces))
                yield estimator.step(raw, command)
