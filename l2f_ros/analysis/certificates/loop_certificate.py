"""The certificate of one axis's sampled loop, over the range that its model leaves open."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from l2f_ros.analysis.certificates.contraction import contraction, find_lyapunov_matrices
from l2f_ros.analysis.certificates.plant_range import Range
from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, Plant, SampledLoop, decay_rate
from l2f_ros.control.scheduling.axis import MAX_LAG, Axis
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.control.scheduling.schedules import AxisSchedule
from l2f_ros.core.signals import FRAMES_PER_MODEL, MODEL_TIME, Array
from l2f_ros.dynamics.axes import AXES, PITCH, YAW
from l2f_ros.dynamics.margins import Margins
from l2f_ros.dynamics.search import finish

WANDER = 1.0
"""Standard errors. Each fit shares most of its data with the last, so it seldom moves further."""
LEARN_MORE = (
    "Fly for longer with the test inputs on, in calmer air if you can, and certify that flight."
)

_INNER_MODELS = 4
_SETTLING = 60  # model periods
_SETTING_TOLERANCE = 1.2  # a little over a step of the search
_SHORTEN_LAG = "Shorten the lag, with faster servos, tighter linkages or a faster link."
_STABILISE = {PITCH: "Move the centre of gravity forward.", YAW: "Enlarge the fin."}


class Refusal(NamedTuple):
    """Why something is not certified, and what to do about it."""

    reason: str
    next_step: str


@dataclass(frozen=True)
class LoopCertificate:
    """What holds of one axis at one lag.

    Attributes:
        law: The gains, and the model that they invert.
        margins: Those of that law, as the flight code publishes them.
        decay_rate: The least over the range of true plants, with gains that stay, 1/s.
        switched_decay_rate: Guaranteed while nearby models take turns at 5 Hz, 1/s.
        lyapunov: This law's P. Each has one, and x' P x falls at twice that rate across switches.
    """

    law: AxisLaw
    range: Range
    margins: Margins
    decay_rate: float
    switched_decay_rate: float
    lyapunov: Array
    refusals: list[Refusal]

    def as_dict(self) -> dict[str, Any]:
        """Plain data."""
        axis, spans = self.range.axis, self.range.spans()
        return {
            "axis": AXES[axis.index],
            "certified": not self.refusals,
            "lag": axis.lag,
            "model": {name: getattr(axis, name) for name in spans},
            "range": spans,
            "covariance": self.range.covariance.tolist(),
            "gains": asdict(self.law.gains),
            "margins": self.margins._asdict(),
            "decay_rate": self.decay_rate,
            "switched_decay_rate": self.switched_decay_rate,
            "P": self.lyapunov.tolist(),
        }


def designed_law(first: Axis, axis: Axis, wishes: Wishes) -> AxisLaw:
    """The gains on which the flight's own schedule settles, when `axis` follows the `first`."""
    return _schedule([first, *[axis] * _SETTLING], wishes)[-1]


def certify_loop(laws: Sequence[AxisLaw], within: Range, wishes: Wishes) -> LoopCertificate:
    """Certify the first law over the range. Any others may be flown in its place."""
    law, axis = laws[0], within.axis
    slowest = _slowest_decay(laws, within.plants())
    periods = _periods([*laws, *_schedule(_wandering(law.axis, within), wishes)], within.centre)
    lyapunov = find_lyapunov_matrices(periods)
    switched = -math.log(contraction(periods, lyapunov)) / MODEL_TIME

    refusals = _unheeded(law, wishes)
    if slowest <= 0:
        refusals.append(_why_unstable(laws, within))
    elif switched <= 0:
        reason = "each set of gains is stable, but switching between them could not be proved so."
        refusals.append(Refusal(reason, f"{LEARN_MORE} Or: {_change_of_aircraft(axis)}"))
    name = "Roll by the rudder" if axis.dihedral else AXES[axis.index].capitalize()
    name = f"{name}, with a lag of {axis.lag:.3g} s"
    refusals = [Refusal(f"{name}: {reason}", step) for reason, step in refusals]
    margins = OpenLoop(law.axis, law.adaptation).margins(law.gains)
    return LoopCertificate(law, within, margins, slowest, switched, lyapunov[0], refusals)


def _slowest_decay(laws: Sequence[AxisLaw], plants: list[Plant]) -> float:
    longest = max(law.axis.lag for law in laws)
    loops = [SampledLoop(plant, longest) for plant in plants]
    return min(decay_rate(loop.frame(law)) for loop in loops for law in laws)


def _schedule(models: list[Axis], wishes: Wishes) -> list[AxisLaw]:
    """What the flight's own schedule flies, given these models in turn."""
    schedule, laws = AxisSchedule(), []
    for model in models:
        finish(schedule.update(model, wishes))
        laws.append(AxisLaw(model, schedule.gains, wishes.adaptation))
    return laws


def _wandering(flown: Axis, within: Range) -> list[Axis]:
    """Models at both ends of each principal direction and at seeded places between them."""
    rng, ends = np.random.default_rng(0), np.eye(within.dimensions)
    places = np.vstack([ends, -ends, rng.standard_normal((_INNER_MODELS, len(ends)))])
    places *= WANDER * within.size / np.linalg.norm(places, axis=1, keepdims=True)
    models = [
        replace(within.at(place), covariance=flown.covariance, noise=flown.noise)
        for place in rng.permutation(places)
    ]
    errors = WANDER * within.size * within.dihedral_error * rng.choice([-1, 1], len(models))
    return [
        replace(model, lag=min(model.lag, MAX_LAG), dihedral=model.dihedral * math.exp(error))
        for model, error in zip(models, errors.clip(-1, 1), strict=True)
    ]


def _periods(laws: list[AxisLaw], plant: Plant) -> Array:
    """The transition over a model period, for each law after each other."""
    loop = SampledLoop(plant, max(law.axis.lag for law in laws))
    rests = [np.linalg.matrix_power(loop.frame(law), FRAMES_PER_MODEL - 1) for law in laws]
    pairs = zip(laws, rests, strict=True)
    return np.array([[rest @ loop.frame(law, old) for old in laws] for law, rest in pairs])


def _why_unstable(laws: Sequence[AxisLaw], within: Range) -> Refusal:
    """More data help only if the loop would hold the range of a model with no error."""
    axis = within.axis
    if _slowest_decay(laws, [within.centre]) <= 0:
        return Refusal("the loop diverges on the model itself.", _change_of_aircraft(axis))
    reason = "the loop diverges for an aircraft within the range"
    if _slowest_decay(laws, within.exact().plants()) > 0:
        return Refusal(f"{reason}, as the model is too uncertain.", LEARN_MORE)
    step = "Give a smaller --range." if within.size > 1 else _change_of_aircraft(axis)
    return Refusal(f"{reason}, and would even with a better model.", step)


def _change_of_aircraft(axis: Axis) -> str:
    if axis.dihedral:  # its gains are designed as if the roll followed the sideslip at once
        return f"Lower ndi.max_frequency for gentler gains. Or: {_SHORTEN_LAG}"
    return f"{_STABILISE[axis.index]} Or: {_SHORTEN_LAG}" if axis.stiffness > 0 else _SHORTEN_LAG


def _unheeded(law: AxisLaw, wishes: Wishes) -> list[Refusal]:
    """The settings that the schedule overrules, because they would cost the margins."""
    gains, refused = law.gains, []
    if gains.frequency * _SETTING_TOLERANCE < wishes.frequencies[0]:
        refused.append(("ndi.min_frequency", gains.frequency))
    asked = wishes.bandwidth or gains.bandwidth
    if abs(math.log(gains.bandwidth / asked)) > math.log(_SETTING_TOLERANCE):
        refused.append(("l1.bandwidth", gains.bandwidth))
    return [
        Refusal(
            f"{key} would cost the margins, so {flown:.3g} rad/s is flown.",
            f"Leave {key} at its default, or set it to what is flown.",
        )
        for key, flown in refused
    ]
