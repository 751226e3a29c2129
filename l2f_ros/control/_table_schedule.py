"""The paper's gain schedule (section IV.C), for flying its architecture as printed."""

from __future__ import annotations

from l2f_ros.control._axis import Gains
from l2f_ros.control._design import Steps
from l2f_ros.control._tuning import Condition, Tuning
from l2f_ros.control.gains import attitude_gain, natural_frequencies, rate_gain
from l2f_ros.control.governor import govern
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import FRAME_TIME, MODEL_TIME, ZERO3

_BANDWIDTH_TIMES_LAG = 0.6  # the paper does not give its D0


class TableSchedule:
    """Each axis's frequency is that of the paper's table, reached by governed steps."""

    def __init__(self, aircraft: Aircraft, ndi: NdiSettings, l1: L1Settings) -> None:
        self._aircraft, self._bandwidth = aircraft, l1.bandwidth
        self._range = ndi.min_frequency, ndi.max_frequency
        self._frequencies = ZERO3

    def tune(self, condition: Condition) -> Steps[Tuning]:
        """The tuning for a condition."""
        yield
        derivatives = condition.inversion.derivatives
        table = natural_frequencies(self._aircraft, derivatives, condition.pressure)
        wanted = [clip(frequency, *self._range) for frequency in table]
        switches = [
            govern(now or aim, aim, MODEL_TIME)
            for now, aim in zip(self._frequencies, wanted, strict=True)
        ]
        self._frequencies = vector3([switch.frequency for switch in switches])
        bandwidth = self._bandwidth or _BANDWIDTH_TIMES_LAG / (condition.lag + FRAME_TIME / 2)
        return Tuning(
            condition,
            tuple([Gains(attitude_gain(w), rate_gain(w), bandwidth) for w in self._frequencies]),
            self._frequencies,
            dwell_times=vector3([MODEL_TIME - switch.margin for switch in switches]),
            cancels_all=True,
        )
