"""The certificate of a scenario's controller: every axis, at each lag that is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from l2f_ros.analysis.certificates.governed_switching import (
    GovernedSwitching,
    check_switching,
    lyapunov_matrix,
)
from l2f_ros.analysis.certificates.loop_certificate import (
    DELAY_SHARES,
    ERRORS,
    LoopCertificate,
    certify_loop,
)
from l2f_ros.control import governor
from l2f_ros.control.inversion import Inversion
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.core.signals import MODEL_TIME, SEA_LEVEL_DENSITY, ZERO3, Model, State
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import Scenario

LAGS = (0.05, 0.1)
"""s from command to surface: of fast servos, and of a hobby aircraft's."""

COVERS = (
    "Each axis's linear loop at this airspeed, sampled as it flies: hold, delay, servo, the "
    "attitude loop, inversion and L1 together. With gains that stay, the aircraft may differ from "
    "the model within the range. With an aircraft that is as the model says, models from the range "
    "may take turns at 5 Hz in any order. The range is checked at its corners and at points inside."
)
DOES_NOT_COVER = (
    "The nonlinear aircraft, coupling between axes, backlash, saturation, bending, late attitude, "
    "errors in estimated flow angles, the guidance loop, and whether the model is within the range."
)


@dataclass(frozen=True)
class FlightCertificate:
    """What is proved of a scenario's controller. `size` scales the range, as logarithms."""

    aircraft: str
    airspeed: float
    learned: bool
    size: float
    loops: list[LoopCertificate]
    governed: GovernedSwitching

    @property
    def failures(self) -> list[str]:
        """Why it is not certified, one sentence each."""
        failures = [failure for loop in self.loops for failure in loop.failures]
        if not self.loops:
            failures.append(
                "The paper's architecture cancels the damping through the lag unchecked."
            )
        if not self.loops and self.governed.dwell_time > MODEL_TIME:
            failures.append(f"The desired dynamics need {self.governed.dwell_time:.3g} s to dwell.")
        return failures

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `l2f certify --json` prints it."""
        factors = {name: factor**self.size for name, factor in ERRORS.items()}
        return {
            "certified": not self.failures,
            "failures": self.failures,
            "dwell_time": MODEL_TIME,
            "switching_interval": MODEL_TIME,
            "decay_reserve": governor.DECAY_RESERVE,
            "aircraft": self.aircraft,
            "airspeed": self.airspeed,
            "learned": self.learned,
            "range": {name: [1 / factor, factor] for name, factor in factors.items()}
            | {"delay_share": list(DELAY_SHARES)},
            "loops": [loop.as_dict() for loop in self.loops],
            "desired_dynamics": {"P_at_1_rad_s": lyapunov_matrix(1.0).tolist()}
            | asdict(self.governed),
            "rate_loop": self._first_loop(factors),
            "cruise_bounds": [],
            "covers": COVERS,
            "does_not_cover": DOES_NOT_COVER,
        }

    def _first_loop(self, factors: dict[str, float]) -> dict[str, Any] | None:
        """The first of `loops` under the keys of format 1."""
        if not self.loops:
            return None
        loop = self.loops[0]
        gains, damping = loop.law.gains, abs(loop.law.axis.damping)
        theta = damping * (1 - 1 / factors["damping"])
        proof = {"P": [loop.lyapunov.tolist()], "mu": 1.0, "lambda": 2 * loop.switched_decay_rate}
        return {
            "certified": not loop.failures,
            "failures": loop.failures,
            "rate_gain": [gains.rate] * 2,
            "bandwidth": [gains.bandwidth] * 2,
            "input_gain": [1 / factors["power"], factors["power"]],
            "theta": [-theta, theta],
            "disturbance": 0.0,
            "ideal_system": proof,
            "reference_system": proof,
            "bounds": None,
        }


def certify_scenario(
    scenario: Scenario, lags: Sequence[float] = LAGS, size: float = 1.0, model: Model | None = None
) -> FlightCertificate:
    """Certify the scenario's settings for `model`, by default the one that its flight starts on."""
    aircraft, ndi, l1 = scenario.aircraft, scenario.ndi, scenario.l1
    airspeed = scenario.guidance.airspeed or aircraft.speeds.cruise
    learned = model is not None or bool(scenario.modeling.prior)
    inversion = Inversion(aircraft, model or _first_model(scenario), prior_model(aircraft))
    frequencies = ndi.min_frequency, ndi.max_frequency
    wishes = Wishes(l1.law if l1.enabled else "off", frequencies, l1.bandwidth)
    axes = [
        inversion.axis(i, SEA_LEVEL_DENSITY, airspeed, lag, ZERO3) for lag in lags for i in range(3)
    ]
    covered = l1.architecture != "paper"
    loops = [certify_loop(axis, wishes, size) for axis in axes if axis and covered]
    return FlightCertificate(aircraft.name, airspeed, learned, size, loops, check_switching())


def _first_model(scenario: Scenario) -> Model:
    model = Learner(scenario.aircraft, scenario.modeling).step(State())
    assert model is not None
    return model
