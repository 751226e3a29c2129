"""One axis of the aircraft that may be the true one, at each airspeed, as frequency responses."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from l2f_ros.analysis.tuning.estimate import READING, Estimate
from l2f_ros.autopilots.law import Air, Law, Values
from l2f_ros.core.signals import Array, Response
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW
from l2f_ros.dynamics.margins import is_stable

FREQUENCIES = np.concatenate([np.geomspace(0.002, 0.3, 18)[:-1], np.geomspace(0.3, 150, 150)])
CONTOUR = np.asarray(1j * FREQUENCIES + 0.03 * np.exp(-FREQUENCIES / 0.1), np.complex128)
"""The imaginary axis, bent round the integrators. So a drift that takes over 23 s to double, which
the guidance takes out, does not count as unstable."""
JUDGED = slice(int(np.searchsorted(FREQUENCIES, 0.3)), None)
"""The frequencies at which margins count. Any slower, the guidance is in the loop too."""

_EVEN = 0.02  # a slope that is nearer to 1 is within the design's spare margin
# Each axis's rate, its attitude and its flow angle, among the states of its plane.
_OUTPUTS = {ROLL: (1, 3, 0), PITCH: (1, 2, 0), YAW: (2, 3, 0)}


@dataclass(frozen=True)
class Plants:
    """One axis, from the autopilot's output. Each response has shape (plants, frequencies).

    In roll and in yaw, the other one's loop is closed.
    """

    s: Response
    air: Air  # as the autopilot believes it, each of shape (plants, 1)
    rate: Response
    attitude: Response
    flow: Response
    characteristic: Response
    """Zero at each pole of the plant, and 1 at high frequency."""
    failed: NDArray[np.bool_]
    """Those in which the aircraft has lost its pitot."""

    def take(self, rows: Any) -> Plants:
        """Some of the plants."""
        r, a, f, c = (x[rows] for x in (self.rate, self.attitude, self.flow, self.characteristic))
        return Plants(self.s, Air(*(x[rows] for x in self.air)), r, a, f, c, self.failed[rows])

    def is_stable(self, loop: Response) -> NDArray[np.bool_]:
        """Whether each plant is, with `loop` closed around it on CONTOUR."""
        return is_stable(self.characteristic * (1 + loop))


class Family:
    """One axis's `candidates` at each airspeed. The first plants are the first candidate's.

    All come again for each of the `slopes`: what an output does to one side and to the other.
    """

    def __init__(
        self,
        estimate: Estimate,
        axis: int,
        candidates: Array,
        speeds: Array,
        s: Response,
        slopes: Iterable[float] = (),
    ) -> None:
        self._axis, self._s = axis, s
        gains = np.array([1.0, *(each for each in slopes if abs(each - 1) > _EVEN)])
        pairs = itertools.product(candidates, speeds)
        planes = [estimate.plane(values, axis, speed, s) for values, speed in pairs]
        self._responses = np.array([gain * plane.responses for gain in gains for plane in planes])
        poles = np.array([plane.poles for plane in planes] * len(gains))[:, :, None]
        self._characteristic = ((s - poles) / (s + np.abs(poles) + 1)).prod(axis=1)
        self._air = Air.at(np.resize(speeds, len(poles)), estimate.fit.trim.density)
        readings = estimate.pitot_scale * np.repeat(candidates[:, READING], len(speeds))
        self._readings = np.tile(readings, len(gains))

    def plants(self, law: Law, values: Values, mixing: Array, has_pitot: bool) -> Plants:
        """With the other lateral loop closed by `values`. `mixing` is `Law.mixing`.

        Each comes again for each extreme of what the law takes for its airspeed with no pitot.
        Those count as `failed` if the design may rely on one, which `has_pitot` says.
        """

        def blind(speeds: Array) -> Array:
            found = (law.blind_airspeeds(values, speed) for speed in speeds)
            return np.transpose([(min(each), max(each)) for each in found])

        read, count = self._air.equivalent * self._readings, len(self._readings)
        usual = read if law.has_pitot(values) else np.sqrt(blind(read).prod(axis=0))
        believed = np.append(usual, np.unique(blind(self._air.equivalent), axis=0))
        rows = np.arange(len(believed)) % count
        air = Air(*(each[rows, None] for each in self._air)).believing(believed[:, None])
        outputs = np.einsum("nsef,ea->asnf", self._responses, mixing)[:, :, rows]
        outputs[ROLL] += values[law.rudder_mix] * outputs[YAW]
        states, characteristic = outputs[self._axis], self._characteristic[rows]
        other = ROLL + YAW - self._axis
        if self._axis != PITCH and mixing[:, other].any():
            paths, (rate, attitude, _) = law.paths(other, values, air, self._s), _OUTPUTS[other]
            direct, cross = (
                paths.feedback * x[rate] + paths.forward * paths.to_rate * x[attitude]
                for x in (outputs[other], states)
            )
            states = states - outputs[other] * (cross / (1 + direct))
            characteristic = characteristic * (1 + direct)
        rate, attitude, flow = (states[index] for index in _OUTPUTS[self._axis])
        failed = (np.arange(len(rows)) >= count) & has_pitot
        return Plants(self._s, air, rate, attitude, flow, characteristic, failed)
