"""The certificate of the flight controller: every axis, for a flight, a model or a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from l2f_ros.analysis.certificates.flown_gains import Moment, design_lag
from l2f_ros.analysis.certificates.governed_switching import (
    GovernedSwitching,
    check_switching,
    lyapunov_matrix,
)
from l2f_ros.analysis.certificates.loop_certificate import (
    LoopCertificate,
    Refusal,
    certify_loop,
    designed_law,
)
from l2f_ros.analysis.certificates.plant_range import DELAY_SHARES, STANDARD_ERRORS, Range
from l2f_ros.analysis.certificates.sampled_loop import AxisLaw
from l2f_ros.control import governor
from l2f_ros.control.inversion import Inversion, is_mirrored
from l2f_ros.control.scheduling.cost import Wishes
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import (
    FRAME_TIME,
    MODEL_TIME,
    MOTION_VARIABLES,
    SEA_LEVEL_DENSITY,
    ZERO3,
    Model,
    State,
    Vector3,
)
from l2f_ros.dynamics.axes import AXES, YAW
from l2f_ros.dynamics.speed_margins import estimate_error
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import Scenario

LAGS = (0.05, 0.1)
"""s from command to surface, where no model says: of fast servos, and of a hobby aircraft's."""

COVERS = (
    "Each axis's linear loop at this airspeed, sampled as it flies: hold, delay, servo, the "
    "attitude loop, inversion and L1 together. With gains that stay, the aircraft may be anywhere "
    "in the range, which is checked at its corners. With an aircraft that is as the model says, "
    "models a standard error away may take turns at 5 Hz in any order."
)
DOES_NOT_COVER = (
    "The nonlinear aircraft, an axis with no control, coupling between axes, backlash, saturation, "
    "bending, late attitude, errors in estimated flow angles, the guidance loop, other airspeeds, "
    "and any change to the aircraft since it was learned."
)

_VIBRATION = (0.002, 0.03, 0.005)  # RMS of angle, rate and flow angle on a hobby aircraft
_LEARN = "Fly with the test inputs on until the model is good, and give that flight to l2f certify."


@dataclass(frozen=True)
class FlightCertificate:
    """What is proved of the controller.

    Attributes:
        measured: Whether the range is a learned model's own. If not, it is assumed.
        gains: Whether they are those that `flown` in a recording, or were `designed` here.
        size: Scales the range.
        objections: Refusals that belong to no loop.
    """

    aircraft: str
    airspeed: float
    learned: bool
    measured: bool
    gains: Literal["flown", "designed"]
    size: float
    loops: list[LoopCertificate]
    governed: GovernedSwitching
    objections: list[Refusal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def refusals(self) -> list[Refusal]:
        """Why it is not certified, and what to do."""
        return self.objections + [refusal for loop in self.loops for refusal in loop.refusals]

    @property
    def failures(self) -> list[str]:
        """Why it is not certified, one sentence each."""
        return [refusal.reason for refusal in self.refusals]

    @property
    def verdict(self) -> str:
        """The answer, in a sentence or two."""
        if self.refusals:
            return "Not certified."
        if not self.measured:
            return (
                "Certified for the settings only. This does not say that your aircraft is safe, "
                "since no flight of it was given."
            )
        gains = "that flew" if self.gains == "flown" else "for this model"
        return (
            f"Certified. At {self.airspeed:.3g} m/s, the gains {gains} are stable on every "
            "aircraft within the model's error bounds."
        )

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `l2f certify --json` prints it."""
        steps = [refusal.next_step for refusal in self.refusals]
        return {
            "certified": not self.failures,
            "verdict": self.verdict,
            "failures": self.failures,
            "next_steps": steps or [_LEARN] * (not self.measured),
            "notes": self.notes,
            "dwell_time": MODEL_TIME,
            "switching_interval": MODEL_TIME,
            "decay_reserve": governor.DECAY_RESERVE,
            "aircraft": self.aircraft,
            "airspeed": self.airspeed,
            "learned": self.learned,
            "gains_from": self.gains,
            "range_from": "model" if self.measured else "assumed",
            "standard_errors": STANDARD_ERRORS * self.size,
            "range": self._factors(),
            "loops": [loop.as_dict() for loop in self.loops],
            "desired_dynamics": {"P_at_1_rad_s": lyapunov_matrix(1.0).tolist()}
            | asdict(self.governed),
            "rate_loop": self._first_loop(),
            "cruise_bounds": [],
            "covers": COVERS,
            "does_not_cover": DOES_NOT_COVER,
        }

    def _factors(self) -> dict[str, list[float]]:
        """The widest factors on any loop's model, under the keys of format 1."""
        factors = {name: [1.0] for name in ("scale", "power", "damping", "stiffness", "lag")}
        for loop in self.loops:
            for name, ends in loop.range.spans().items():
                if value := getattr(loop.range.axis, name):
                    factors.setdefault(name, [1.0]).extend(end / value for end in ends)
        widest = {name: [min(each), max(each)] for name, each in factors.items()}
        return widest | {"delay_share": list(DELAY_SHARES)}

    def _first_loop(self) -> dict[str, Any] | None:
        """The first of `loops` under the keys of format 1."""
        if not self.loops:
            return None
        loop = self.loops[0]
        gains, axis, spans = loop.law.gains, loop.range.axis, loop.range.spans()
        proof = {"P": [loop.lyapunov.tolist()], "mu": 1.0, "lambda": 2 * loop.switched_decay_rate}
        return {
            "certified": not loop.refusals,
            "failures": [refusal.reason for refusal in loop.refusals],
            "rate_gain": [gains.rate] * 2,
            "bandwidth": [gains.bandwidth] * 2,
            "input_gain": [power / axis.power for power in spans["power"]],
            "theta": [axis.damping - damping for damping in reversed(spans["damping"])],
            "disturbance": 0.0,
            "ideal_system": proof,
            "reference_system": proof,
            "bounds": None,
        }


def certify_scenario(
    scenario: Scenario,
    lags: Sequence[float] | None = None,
    size: float = 1.0,
    model: Model | None = None,
    noise: Sequence[Vector3] | None = None,
    air: State | None = None,
) -> FlightCertificate:
    """Certify the gains that the scenario's settings give for a learned `model`, at its own lag.

    With none, it is the model that the flight starts on, over an assumed range. `noise` is each
    axis's, as in `Axis`. `air` gives the density, and how well the airspeed is known.
    """
    airspeed, notes = scenario.guidance.airspeed or scenario.aircraft.speeds.cruise, []
    state = replace(air or State(density=SEA_LEVEL_DENSITY), airspeed=airspeed)
    if lags is None and model is not None and any(model.servo):
        lags = [design_lag(state, model, True)]
    elif lags is None and model is not None:
        notes.append("The model does not hold the lag, so two usual ones are tried: give --lag.")
    if noise is None:
        notes.append(
            "No vibration was measured. The gains shown are for a hobby aircraft's, and the bolder "
            "ones for none are checked too."
        )
    return replace(_certify(scenario, model, state, lags or LAGS, size, noise, {}), notes=notes)


def certify_moment(scenario: Scenario, moment: Moment, size: float = 1.0) -> FlightCertificate:
    """Certify the gains that flew, over the range of the model of that moment."""
    model, state = moment.model, moment.state
    lag = design_lag(state, model, scenario.estimator.estimate_servos)
    found = _certify(scenario, model, state, [lag], size, moment.noise, moment.laws)
    note = (
        f"These are the gains of the last frame in Control, at {moment.frame * FRAME_TIME:.1f} s."
    )
    return replace(found, notes=[note])


def _certify(
    scenario: Scenario,
    learned: Model | None,
    state: State,
    lags: Sequence[float],
    size: float,
    noise: Sequence[Vector3] | None,
    flown: dict[int, AxisLaw],
) -> FlightCertificate:
    if scenario.methods.own_loop:
        cause = "a certificate is only of Learn-to-Fly's own controller, L1 and estimator"
        raise InputError(scenario.name, "methods", f"{cause}. {scenario.methods.describe()}")
    aircraft, ndi, l1 = scenario.aircraft, scenario.ndi, scenario.l1
    model, governed = learned or _first_model(scenario), check_switching()
    prior = prior_model(aircraft)
    inversion, generic = (Inversion(aircraft, each, prior) for each in (model, prior))
    frequencies = ndi.min_frequency, ndi.max_frequency
    wishes = Wishes(l1.law if l1.enabled else "off", frequencies, l1.bandwidth)
    objections, loops = _objections(scenario, model, governed), []
    indices = (
        [] if objections else [i for i, sticks in enumerate(aircraft.moments()) if sticks.any()]
    )
    if learned is not None:
        unknown = [index for index in indices if not _is_learned(scenario, model, index)]
        reason = "{} is not learned: the flight did not show what its control does."
        objections += [Refusal(reason.format(AXES[i].capitalize()), _LEARN) for i in unknown]
        indices = [index for index in indices if index not in unknown]
    for lag in lags:
        for index in indices:
            noises = [_VIBRATION, ZERO3] if noise is None else [noise[index]]
            axis = inversion.axis(index, state.density, state.airspeed, lag, noises[0])
            assert axis is not None
            axis = axis.at_uncertain_speed(estimate_error(state))
            within = replace(Range.of_model(axis, model, aircraft, state), size=size)
            within = within.assumed() if learned is None else within
            if index in flown:
                laws = [flown[index]]
            else:
                first = generic.axis(index, state.density, state.airspeed, lag, ZERO3) or axis
                laws = [designed_law(first, replace(axis, noise=each), wishes) for each in noises]
            loops.append(certify_loop(laws, within, replace(wishes, adaptation=laws[0].adaptation)))
    return FlightCertificate(
        aircraft.name,
        state.airspeed,
        learned=learned is not None or bool(scenario.modeling.prior),
        measured=learned is not None,
        gains="flown" if flown else "designed",
        size=size,
        loops=loops,
        governed=governed,
        objections=objections,
    )


def _objections(scenario: Scenario, model: Model, governed: GovernedSwitching) -> list[Refusal]:
    """What rules out a certificate of any axis."""
    objections = []
    if scenario.l1.architecture == "paper":
        reasons = ["The paper's architecture cancels the damping through the lag unchecked."]
        if governed.dwell_time > MODEL_TIME:
            reasons.append(f"The desired dynamics need {governed.dwell_time:.3g} s to dwell.")
        objections += [Refusal(each, "Leave l1.architecture at its default.") for each in reasons]
    if is_mirrored(model, prior_model(scenario.aircraft)):
        reason = "The model has both a control and its damping reversed, so it would not be flown."
        objections.append(Refusal(reason, _LEARN))
    return objections


def _is_learned(scenario: Scenario, model: Model, index: int) -> bool:
    """Whether the data fix the sign of a control that is meant for the axis."""
    if index == YAW and scenario.aircraft.rolls_by_rudder and not model.identified[3, 1]:
        return False  # nor is it known that sideslip rolls it
    identified = model.identified[3 + index, len(MOTION_VARIABLES) :]
    return bool(identified[scenario.aircraft.moments()[index] != 0].any())


def _first_model(scenario: Scenario) -> Model:
    model = Learner(scenario.aircraft, scenario.modeling).step(State())
    assert model is not None
    return model
