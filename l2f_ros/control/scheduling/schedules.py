"""The two gain schedules: gains that are designed for margins, and the paper's table."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from l2f_ros.control.gains import attitude_gain, natural_frequencies, rate_gain
from l2f_ros.control.governor import govern
from l2f_ros.control.scheduling.axis import Axis, AxisGains, drift, sideslip_loop
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.control.scheduling.design import Design, explore, improve
from l2f_ros.control.scheduling.gain_set import Condition, GainSet
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import FRAME_TIME, MODEL_TIME, ZERO3
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW
from l2f_ros.dynamics.margins import Margins
from l2f_ros.dynamics.search import Steps

_DRIFT = 0.04  # of an axis's response, that calls for a new design
_FAR = 0.3  # and for a look at the other valley of the cost
_DOUBT_CHANGE = 1.25  # factor on a noise or a standard error, that calls for a new design too
_IDLE = AxisGains(0.5, 2.0, 2.0)  # of an axis that has no effector
_SPEED_TIMES_LAG = 0.4  # a faster command would outrun the feed-forward

_BANDWIDTH_TIMES_LAG = 0.6  # the paper does not give its D0


class MarginSchedule:
    """Gains that keep the margins for the model and the lag at hand."""

    def __init__(self, ndi: NdiSettings, l1: L1Settings) -> None:
        self._wishes = Wishes(l1.law, (ndi.min_frequency, ndi.max_frequency), l1.bandwidth)
        self._axes = [AxisSchedule() for _ in range(3)]

    @property
    def settled(self) -> bool:
        """Whether the same condition would give the same gains again."""
        return all(each.settled for each in self._axes)

    def design(self, condition: Condition) -> Steps[GainSet]:
        """The gains for a condition. Each set is to be flown before the next is asked for."""
        wishes = self._wishes if condition.adapting else replace(self._wishes, adaptation="off")
        for schedule, axis in zip(self._axes, condition.axes, strict=True):
            if axis is not None:
                yield from schedule.update(axis, wishes)
        speeds = [each.speed for each in self._axes]
        if condition.axes[ROLL] is None:
            speeds[ROLL] = speeds[YAW]
        return GainSet(
            condition,
            tuple([each.gains for each in self._axes]),
            vector3(speeds),
            tuple([each.margins for each in self._axes]),
            (MODEL_TIME,) * 3,
        )


class AxisSchedule:
    """One axis's gains, their margins, and how fast they follow a command."""

    def __init__(self) -> None:
        self.gains, self.margins, self.speed = _IDLE, Margins(), _IDLE.frequency
        self._design: Design | None = None
        self._designed_for: Axis
        self._explored_for: Axis
        self._wishes: Wishes | None = None

    @property
    def settled(self) -> bool:
        """Whether the last search found nothing better near its gains."""
        return self._design is None or self._design.settled

    def update(self, axis: Axis, wishes: Wishes) -> Steps[None]:
        """Design for `axis`, unless the last design still fits it."""
        last = self._design if wishes == self._wishes else None
        calm = last is not None and last.settled and drift(self._designed_for, axis) < _DRIFT
        strayed = calm and drift(self._explored_for, axis) > _FAR
        if last is not None and calm and not (strayed or _doubts_differ(self._designed_for, axis)):
            # The damping that is added stays, so a change in the airframe's own is not undone.
            rate = last.gains.rate + axis.damping - self._designed_for.damping
            rate = max(rate, 0.5 * last.gains.rate)
            self.gains = replace(last.gains, attitude=last.gains.frequency**2 / rate, rate=rate)
            return
        loop = OpenLoop(axis, wishes.adaptation)
        found = None if last is None else (yield from improve(loop, wishes, last))
        if found is None or strayed:
            found = yield from explore(loop, wishes, found)
            self._explored_for = axis
        yield
        self._design, self._designed_for, self._wishes = found, axis, wishes
        self.gains = gains = found.gains
        self.margins = loop.margins(gains)
        # To raise the nose at a steady rate, a stable aircraft must also hold more alpha.
        resisted = max(-axis.stiffness, 0.0) / axis.heave if axis.index == PITCH else 0.0
        speed = gains.frequency * math.sqrt(gains.rate / (gains.rate + resisted))
        if axis.dihedral:
            gain, time = sideslip_loop(axis, gains)
            speed = math.sqrt(gain / (time + axis.lag))
        self.speed = min(speed, _SPEED_TIMES_LAG / (axis.lag + gains.smoothing / 2))


def _doubts_differ(old: Axis, new: Axis) -> bool:
    """Whether the sensors' noise, or the model's uncertainty, is no longer what it was."""
    before, now = (
        [*a.noise, *np.sqrt(np.abs(a.covariance.diagonal())).tolist()] for a in (old, new)
    )
    return any(max(pair) > _DOUBT_CHANGE * min(pair) for pair in zip(before, now, strict=True))


class TableSchedule:
    """Section IV.C: each axis's frequency is that of the table, reached by governed steps."""

    settled = False

    def __init__(self, aircraft: Aircraft, ndi: NdiSettings, l1: L1Settings) -> None:
        self._aircraft, self._bandwidth = aircraft, l1.bandwidth
        self._range = ndi.min_frequency, ndi.max_frequency
        self._frequencies = ZERO3

    def design(self, condition: Condition) -> Steps[GainSet]:
        """The gains for a condition."""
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
        return GainSet(
            condition,
            tuple(
                [AxisGains(attitude_gain(w), rate_gain(w), bandwidth) for w in self._frequencies]
            ),
            self._frequencies,
            dwell_times=vector3([MODEL_TIME - switch.margin for switch in switches]),
            cancels_all=True,
        )
