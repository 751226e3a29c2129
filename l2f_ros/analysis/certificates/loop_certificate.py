"""The certificate of one axis's sampled loop, with the gains that the schedule really gives."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from l2f_ros.analysis.certificates.contraction import contraction, find_lyapunov_matrix
from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, Plant, SampledLoop, decay_rate
from l2f_ros.control.scheduling.axis import Axis
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.control.scheduling.schedules import AxisSchedule
from l2f_ros.core.signals import FRAMES_PER_MODEL, MODEL_TIME, Array
from l2f_ros.dynamics.axes import AXES
from l2f_ros.dynamics.margins import Margins
from l2f_ros.dynamics.search import finish

ERRORS = {"scale": 1.25, "power": 1.1, "damping": 1.1, "stiffness": 1.1, "lag": 1.15}
"""The factor by which each may be wrong, either way. `scale` is an error in inertia or in dynamic
pressure, which multiplies power, damping and stiffness together. The others come on top of it."""
DELAY_SHARES = (0.3, 0.9)
"""Of the true lag. The rest is a time constant."""

_VIBRATION = (0.002, 0.03, 0.005)  # RMS of angle, rate and flow angle on a hobby aircraft
_INNER_MODELS = 6
_SETTLING = 4  # model periods
_SETTING_TOLERANCE = 1.2  # a little over a step of the search


@dataclass(frozen=True)
class LoopCertificate:
    """What holds of one axis at one lag.

    Attributes:
        law: The model, and the gains for it when it is taken to be exact, which are the boldest.
        decay_rate: The least over the range of true plants, with gains that stay, 1/s.
        switched_decay_rate: Guaranteed while models from the range take turns at 5 Hz, 1/s.
        lyapunov: P, for which x' P x falls at twice that rate from one switch to the next.
    """

    law: AxisLaw
    margins: Margins
    decay_rate: float
    switched_decay_rate: float
    lyapunov: Array
    failures: list[str]

    def as_dict(self) -> dict[str, Any]:
        """Plain data."""
        axis = self.law.axis
        return {
            "axis": AXES[axis.index],
            "lag": axis.lag,
            "model": {k: getattr(axis, k) for k in ("power", "damping", "stiffness", "heave")},
            "gains": asdict(self.law.gains),
            "margins": self.margins._asdict(),
            "decay_rate": self.decay_rate,
            "switched_decay_rate": self.switched_decay_rate,
            "P": self.lyapunov.tolist(),
        }


def varied(axis: Axis, place: Array, size: float = 1.0) -> Axis:
    """The axis at a place in the range: one coordinate from -1 to 1 for each of ERRORS."""
    scale, power, damping, stiffness, lag = np.power(list(ERRORS.values()), size * place).tolist()
    return replace(
        axis,
        power=axis.power * scale * power,
        damping=axis.damping * scale * damping,
        stiffness=axis.stiffness * scale * stiffness,
        lag=axis.lag * lag,
    )


def certify_loop(axis: Axis, wishes: Wishes, size: float = 1.0) -> LoopCertificate:
    """Certify the loop over `size` times the range of ERRORS, as logarithms."""
    exact = replace(axis, covariance=np.zeros((4, 4)))
    kinds = [exact, replace(exact, noise=_VIBRATION), axis, replace(axis, noise=_VIBRATION)]
    laws = [_schedule([kind] * _SETTLING, wishes)[-1] for kind in kinds]
    longest = axis.lag * ERRORS["lag"] ** size
    slowest = min(
        decay_rate(loop.frame(law))
        for loop in (SampledLoop(plant, longest) for plant in _true_plants(axis, size))
        for law in laws
    )

    models = [varied(exact, place, size) for place in _model_places()]
    loop, modes = SampledLoop(Plant(axis), longest), laws[:1] + _schedule(models, wishes)
    rests = [np.linalg.matrix_power(loop.frame(law), FRAMES_PER_MODEL - 1) for law in modes]
    periods = np.array(
        [
            rest @ loop.frame(law, old)
            for law, rest in zip(modes, rests, strict=True)
            for old in modes
        ]
    )
    lyapunov = find_lyapunov_matrix(periods)
    switched = -math.log(contraction(periods, lyapunov)) / MODEL_TIME

    failures = _unheeded(laws[0], wishes)
    if slowest <= 0:
        failures.append("the loop diverges for an aircraft within the range.")
    if switched <= 0:
        failures.append("no Lyapunov matrix was found that covers the switching of models.")
    name = f"{AXES[axis.index].capitalize()}, with a lag of {axis.lag:g} s"
    margins = OpenLoop(exact, wishes.adaptation).margins(laws[0].gains)
    failures = [f"{name}: {failure}" for failure in failures]
    return LoopCertificate(laws[0], margins, slowest, switched, lyapunov, failures)


def _schedule(models: list[Axis], wishes: Wishes) -> list[AxisLaw]:
    """What the flight's own schedule flies, given these models in turn."""
    schedule, laws = AxisSchedule(), []
    for model in models:
        finish(schedule.update(model, wishes))
        laws.append(AxisLaw(model, schedule.gains, wishes.adaptation))
    return laws


def _true_plants(axis: Axis, size: float) -> list[Plant]:
    """The corners of the range, and between them the middle of the lag and of the scale."""
    ends, with_middle = (-1, 1), (-1, 0, 1)
    places = itertools.product(with_middle, ends, ends, ends, with_middle)
    return [
        Plant(varied(axis, np.array(place), size), share)
        for place in places
        for share in DELAY_SHARES
    ]


def _model_places() -> Array:
    """The corners of the range, and seeded points inside it, in a seeded order."""
    rng = np.random.default_rng(0)
    corners = np.array(list(itertools.product((-1, 1), repeat=len(ERRORS))))
    return rng.permutation(np.vstack([corners, rng.uniform(-1, 1, (_INNER_MODELS, len(ERRORS)))]))


def _unheeded(law: AxisLaw, wishes: Wishes) -> list[str]:
    """The settings that the schedule overrules, because they would cost the margins."""
    gains, refused = law.gains, []
    if gains.frequency * _SETTING_TOLERANCE < wishes.frequencies[0]:
        refused.append(("ndi.min_frequency", gains.frequency))
    asked = wishes.bandwidth or gains.bandwidth
    if abs(math.log(gains.bandwidth / asked)) > math.log(_SETTING_TOLERANCE):
        refused.append(("l1.bandwidth", gains.bandwidth))
    return [
        f"{key} would cost the margins, so {flown:.3g} rad/s is flown." for key, flown in refused
    ]
